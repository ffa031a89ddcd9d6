#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

#include "deck/description.hpp"
#include "study/scan_plan.hpp"

namespace hornbeam::study {

/// All that decides a scan's results, so that points made from different inputs never share a table.
class ScanRecord {
 public:
  /// `description` is the deck at one of the plan's points.
  ScanRecord(const ScanPlan& plan, const Description& description);

  /// The text of scan.yaml.
  [[nodiscard]] const std::string& text() const { return text_; }

  /// A line for each difference from an earlier record; empty if there is none.
  [[nodiscard]] std::string differences_from(const Node& earlier) const;

  /// An input file that is no longer as it was recorded.
  [[nodiscard]] std::optional<std::string> changed_file();

 private:
  struct FileState {
    std::filesystem::file_time_type time;
    std::string checksum;
  };

  void add_file(const std::filesystem::path& path);
  void add_files_of(const Node& node);

  std::map<std::string, FileState> files_;
  std::string text_;
};

/// Nothing if the file is absent or is not a scan's record.
std::optional<Node> read_scan_record(const std::filesystem::path& file);

}  // namespace hornbeam::study
