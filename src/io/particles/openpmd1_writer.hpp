#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>

#include "io/output_file.hpp"
#include "io/particles/particle_file.hpp"

namespace hornbeam {

struct IterationLabel {
  double time = 0;       ///< s
  std::string screen{};  ///< its name; empty for other bunches
};

/// Weighted by charge, or equally if there is none; s. It is zero without particles, and exact for a
/// snapshot.
double mean_time(const Bunch& bunch);

/// Writes bunches as the iterations 0, 1, ... of one file in the base standard of openPMD 1.1. The file
/// appears whole or not at all, and equal bunches give equal bytes. Failures throw RunError.
class OpenPmd1Writer {
 public:
  explicit OpenPmd1Writer(const std::filesystem::path& path);

  /// Throws InputError for a species without charge, whose weights say nothing of its number.
  void add(const IterationLabel& label, const Bunch& bunch, const std::optional<BunchPlace>& place);
  void commit() { file_.commit(); }

 private:
  std::filesystem::path path_;
  /// It is closed between iterations: a child that reads the next bunch would wait for ever for an open node.
  PendingFile file_;
  std::size_t iterations_ = 0;
};

}  // namespace hornbeam
