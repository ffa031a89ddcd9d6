#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

#include "deck/description.hpp"
#include "study/study.hpp"

namespace hornbeam::study {

/// All that decides a study's results, so that points made from different inputs never share a table.
class StudyRecord {
 public:
  /// Options, each with its words.
  using Request = std::vector<std::pair<std::string, std::vector<std::string>>>;

  /// `description` is the deck at one of the points. Other points may read some of `possible_files`.
  StudyRecord(const Study& study, const Request& request, const Description& description,
              const std::vector<std::string>& possible_files = {});

  /// The text of its YAML file.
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

/// Nothing if the file is absent or is not a record of that command.
std::optional<Node> read_study_record(const std::filesystem::path& file, const std::string& command);

}  // namespace hornbeam::study
