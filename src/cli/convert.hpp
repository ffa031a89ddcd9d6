#pragma once

#include <optional>
#include <string>
#include <vector>

// What the parts of `hornbeam convert` share.
namespace hornbeam::cli {

struct ConvertArguments {
  std::vector<std::string> files;  ///< as given; the last is the output
  std::string input;
  std::string output;
  std::optional<std::string> charge;
  std::optional<std::string> species;
  std::optional<std::string> time;
  std::optional<std::string> position;
  std::optional<std::string> iteration;
  std::optional<std::string> group;
  std::vector<std::string> columns;
  std::optional<std::string> unit;
  std::optional<std::string> frequency;
  std::vector<std::string> overrides;
  bool openpmd1 = false;
  bool screens = false;
  bool overwrite = false;

  [[nodiscard]] bool has_particle_options() const {
    return charge || species || time || position || iteration || group;
  }
  [[nodiscard]] bool has_map_options() const { return !columns.empty() || unit || frequency; }
};

enum class DataFormat { gdf, openpmd, astra, text, csv, deck };

/// Such as the generator's, whose beam is then written.
bool is_astra_input(const std::string& path);
/// Or else the input is taken for a map.
bool is_particle_conversion(const ConvertArguments& arguments, DataFormat format);

// These say what they wrote. They throw InputError or RunError.
std::string convert_particles(const ConvertArguments& arguments, DataFormat format);
std::string convert_map(const ConvertArguments& arguments, DataFormat format);

}  // namespace hornbeam::cli
