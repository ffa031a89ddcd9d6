#pragma once

#include "cli/options.hpp"
#include "study/study.hpp"

namespace hornbeam::cli {

/// What `scan` and `optimise` share.
struct StudyArguments : DeckArguments {
  /// Messages go to stderr if it `speaks`.
  [[nodiscard]] study::StudyOptions options(bool speaks) const;

  std::string folder;
  std::size_t jobs = 0;
  bool resume = false;
  bool overwrite = false;
  bool keep = false;
};

/// The options for the folder and the processes.
void add_study_options(CLI::App& command, StudyArguments& arguments, const std::string& noun);

}  // namespace hornbeam::cli
