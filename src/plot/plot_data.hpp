#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

// Everything that a picture shows is read here, so that drawing it needs only matplotlib.
namespace hornbeam::plot {

struct PlotRequest {
  std::filesystem::path result;
  std::optional<std::filesystem::path> reference;
  std::string view;
  std::optional<std::string> at;  ///< a screen's name or position, a snapshot's time, or "end"
};

struct PlotData {
  std::string records;  ///< see plot/records.hpp
  std::vector<std::string> notices;
};

/// Throws InputError.
PlotData gather(const PlotRequest& request);

}  // namespace hornbeam::plot
