#pragma once

#include <fmt/format.h>

#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace hornbeam::plot {

/// Writes a tree of texts and arrays for python/hornbeam/_plot/records.py. Each is a line "PATH KIND BYTES"
/// followed by those bytes, so nothing needs quoting.
class Records {
 public:
  explicit Records(std::string& bytes, std::string prefix = {}) : bytes_(bytes), prefix_(std::move(prefix)) {}

  [[nodiscard]] Records operator[](std::string_view key) const {
    return Records(bytes_, fmt::format("{}{}/", prefix_, key));
  }

  void add(std::string_view key, std::string_view text) const { write(key, "text", text); }
  void add(std::string_view key, double value) const { write(key, "number", as_bytes({&value, 1})); }
  void add(std::string_view key, std::span<const double> values) const {
    write(key, "array", as_bytes(values));
  }

 private:
  static std::string_view as_bytes(std::span<const double> values) {
    return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
  }

  void write(std::string_view key, std::string_view kind, std::string_view content) const {
    bytes_ += fmt::format("{}{} {} {}\n", prefix_, key, kind, content.size());
    bytes_ += content;
  }

  std::string& bytes_;
  std::string prefix_;
};

}  // namespace hornbeam::plot
