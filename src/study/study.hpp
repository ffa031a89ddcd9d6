#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "study/point_row.hpp"

namespace hornbeam {
class StoredRun;
}

namespace hornbeam::study {

inline constexpr std::size_t most_points = 100000;

/// What becomes of a study that the folder already holds.
enum class EarlierStudy { refuse, resume, overwrite };

struct StudyOptions {
  std::filesystem::path folder;  ///< if empty, a new one in results/
  EarlierStudy earlier = EarlierStudy::refuse;
  bool keeps_runs = false;
  /// Points that run at once on a rank and share OpenMP's threads; 0 for one on each thread.
  std::size_t jobs = 0;
  std::function<void(std::string_view)> on_message;
};

/// Runs of one deck at points that are numbered from 0: a scan or an optimisation.
class Study {
 public:
  Study(std::string command, std::string noun, std::filesystem::path deck)
      : command_(std::move(command)), noun_(std::move(noun)), deck_(std::move(deck)) {}
  virtual ~Study() = default;

  /// Its files are named after this.
  [[nodiscard]] const std::string& command() const { return command_; }
  /// For messages.
  [[nodiscard]] const std::string& noun() const { return noun_; }
  [[nodiscard]] const std::filesystem::path& deck() const { return deck_; }

  /// The number of points that are known so far.
  [[nodiscard]] virtual std::size_t size() const = 0;
  [[nodiscard]] virtual PointRow pending_row(std::size_t point) const = 0;
  /// The words of --set. Throws InputError.
  virtual std::vector<std::string> overrides(std::size_t point, PointRow& row) const = 0;
  /// Adds columns to the statistics that every row has.
  virtual void add_own_results(const StoredRun& /*run*/, PointRow& /*row*/) const {}
  /// In addition to the run's, each followed by a blank.
  [[nodiscard]] virtual std::string own_warnings(const StoredRun& /*run*/) const { return {}; }
  /// The names of the files that it writes besides its record and table.
  [[nodiscard]] virtual std::vector<std::string> own_files() const { return {}; }

  /// Runs a point into `run_folder`, and returns its row, finished or failed. Meanwhile `row_file` holds the
  /// pending row, so that the errors drawn are known if the process dies.
  [[nodiscard]] PointRow run_point(std::size_t point, const std::filesystem::path& run_folder,
                                   const std::filesystem::path& row_file) const;

 private:
  std::string command_;
  std::string noun_;
  std::filesystem::path deck_;
};

}  // namespace hornbeam::study
