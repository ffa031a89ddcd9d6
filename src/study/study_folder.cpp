#include "study/study_folder.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <utility>

#include "io/output_file.hpp"
#include "io/results/csv.hpp"
#include "run/run_folder.hpp"

namespace hornbeam::study {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t point_digits = 5;

bool is_point_file_name(const std::string& name) {
  const auto digits = std::min(name.find_first_not_of("0123456789"), name.size());
  const std::string ending = name.substr(digits);
  return digits == point_digits &&
         (ending.empty() || ending == ".row" || ending == fmt::format(".row{}", PendingFile::suffix));
}

}  // namespace

fs::path StudyFolder::choose(const Study& study, const StudyOptions& options) {
  if (!options.folder.empty()) {
    return options.folder;
  }
  const fs::path base = ("results" / study.deck().stem()).concat("-" + study.command());
  return options.earlier == EarlierStudy::overwrite ? base : create_fresh_folder(base);
}

StudyFolder::StudyFolder(fs::path path, const Study& study, const StudyRecord& record, EarlierStudy earlier)
    : path_(std::move(path)), study_(study), lock_(path_) {
  try {
    settle_earlier_study(record, earlier);
    write_text_file(record_file(), record.text());
    fs::create_directory(points_folder());
  } catch (const fs::filesystem_error& error) {
    refuse_folder(path_, error);
  }
}

void StudyFolder::settle_earlier_study(const StudyRecord& record, EarlierStudy earlier) const {
  const auto stored = read_study_record(record_file(), study_.command());
  std::vector<fs::path> own_files;
  for (const std::string& name : study_.own_files()) {
    std::error_code ignored;
    if (fs::equivalent(own_files.emplace_back(path_ / name), study_.deck(), ignored)) {
      throw InputError({study_.deck().string()}, "the results would replace this deck",
                       "Name another folder with -o.");
    }
  }
  if (!stored) {
    own_files.insert(own_files.end(), {record_file(), table_file(), points_folder()});
    for (const fs::path& file : own_files) {
      if (fs::exists(fs::symlink_status(file))) {
        throw InputError({file.string()},
                         "this is in the way, and is not part of an earlier " + study_.noun(),
                         "Move it, or name another folder with -o.");
      }
    }
  } else if (earlier == EarlierStudy::refuse) {
    throw InputError({path_.string()}, "the folder holds another " + study_.noun(),
                     "Give --resume to finish it or --overwrite to replace it, or name another folder.");
  } else if (earlier == EarlierStudy::resume) {
    if (const std::string differences = record.differences_from(*stored); !differences.empty()) {
      throw InputError(
          {path_.string()},
          fmt::format("the {} cannot be resumed, as it has changed:\n    {}", study_.noun(), differences),
          "Undo the change, or start anew with --overwrite or in another folder.");
    }
  } else {
    for (const fs::path& file : own_files) {
      fs::remove(file);
    }
    const std::vector<fs::path> files(fs::is_directory(points_folder())
                                          ? fs::directory_iterator(points_folder())
                                          : fs::directory_iterator(),
                                      {});
    for (const fs::path& file : files) {
      if (is_point_file_name(file.filename().string())) {
        fs::remove_all(file);
      }
    }
  }
}

fs::path StudyFolder::run_folder(std::size_t point) const {
  return points_folder() / fmt::format("{:0{}}", point, point_digits);
}

fs::path StudyFolder::row_file(std::size_t point) const { return run_folder(point).concat(".row"); }

PointRow StudyFolder::row(std::size_t point) const {
  PointRow stored = study_.pending_row(point);
  stored.load(row_file(point));
  return stored;
}

void StudyFolder::write_table() const {
  // Points may differ in their screens. Rows are read twice rather than held, since they may be wide.
  std::map<std::string, std::size_t> places;
  std::vector<std::string> header;
  for (std::size_t point = 0; point < study_.size(); ++point) {
    const PointRow stored = row(point);
    for (const auto& [column, cell] : stored.cells()) {
      if (column != "message" && places.emplace(column, header.size()).second) {
        header.push_back(text_cell(column));
      }
    }
  }
  places["message"] = header.size();
  header.emplace_back("message");

  TextOutput output(table_file());
  output.write(fmt::format("{}\n", fmt::join(header, ",")));
  for (std::size_t point = 0; point < study_.size(); ++point) {
    const PointRow stored = row(point);
    std::vector<std::string_view> cells(header.size());
    for (const auto& [column, cell] : stored.cells()) {
      // A point that ended between the two readings may have more columns; the next table has them.
      if (const auto place = places.find(column); place != places.end()) {
        cells[place->second] = cell;
      }
    }
    output.write(fmt::format("{}\n", fmt::join(cells, ",")));
  }
  output.commit();
}

}  // namespace hornbeam::study
