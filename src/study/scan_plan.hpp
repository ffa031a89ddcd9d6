#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "beam/profile.hpp"
#include "core/expression.hpp"

namespace hornbeam::study {

/// The words of the command line that decide a scan's results.
struct ScanRequest {
  std::filesystem::path deck;
  std::vector<std::string> overrides;  ///< KEY=VALUE
  std::vector<std::string> varied;     ///< KEY=FROM:TO:COUNT or KEY=VALUE,VALUE,...
  std::vector<std::string> errors;     ///< KEY=SIGMA, KEY=gaussian:SIGMA[:CUT] or KEY=uniform:LIMIT
  std::size_t samples = 1;             ///< draws of the errors at each point of the grid
  std::uint32_t seed = 0;
};

struct AxisValue {
  std::string text;              ///< as for --set
  std::optional<double> number;  ///< SI, or eV; unset for text
};

struct ScanAxis {
  std::string key;
  std::vector<AxisValue> values;
};

struct RandomError {
  std::string key;
  Quantity size;
  bool is_relative = false;  ///< whether `size` is a share of the deck's value
  Profile shape;             ///< in units of `size`
};

/// The points of a scan, numbered from 0. The samples change fastest, then the last axis.
class ScanPlan {
 public:
  /// Throws InputError.
  explicit ScanPlan(ScanRequest request);

  [[nodiscard]] const ScanRequest& request() const { return request_; }
  [[nodiscard]] const std::vector<ScanAxis>& axes() const { return axes_; }
  [[nodiscard]] const std::vector<RandomError>& errors() const { return errors_; }
  [[nodiscard]] const std::vector<std::string>& notices() const { return notices_; }
  [[nodiscard]] std::size_t size() const { return size_; }

  [[nodiscard]] std::size_t sample(std::size_t point) const { return point % request_.samples; }
  [[nodiscard]] const AxisValue& value(std::size_t point, std::size_t axis) const;
  /// The words of --set for a point, without its errors.
  [[nodiscard]] std::vector<std::string> grid_overrides(std::size_t point) const;
  /// In units of the error's size. It depends only on the seed, the error and the point's sample.
  [[nodiscard]] double draw(std::size_t point, const RandomError& error) const;

  /// Calls `read` for a few points in turn, until it throws no InputError. A bad value spoils some points,
  /// which are later recorded as failed. A misspelt key spoils all, and the first fault is then thrown.
  void read_any_point(const std::function<void(std::size_t)>& read) const;

 private:
  void add_axis(const std::string& word);
  void add_errors(const std::string& word);

  ScanRequest request_;
  std::vector<ScanAxis> axes_;
  std::vector<RandomError> errors_;
  std::vector<std::string> notices_;
  std::size_t size_;
};

}  // namespace hornbeam::study
