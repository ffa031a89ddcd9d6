#include "study/scan_folder.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <utility>

#include "io/output_file.hpp"
#include "io/results/csv.hpp"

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

ScanFolder::ScanFolder(fs::path path, const ScanPlan& plan, const ScanRecord& record, EarlierScan earlier)
    : path_(std::move(path)), plan_(plan), lock_(path_) {
  try {
    settle_earlier_scan(record, earlier);
    write_text_file(record_file(), record.text());
    fs::create_directory(points_folder());
  } catch (const fs::filesystem_error& error) {
    refuse_folder(path_, error);
  }
}

void ScanFolder::settle_earlier_scan(const ScanRecord& record, EarlierScan earlier) const {
  const auto stored = read_scan_record(record_file());
  if (!stored) {
    for (const fs::path& file : {record_file(), table_file(), points_folder()}) {
      if (fs::exists(fs::symlink_status(file))) {
        throw InputError({file.string()}, "this is in the way, and is not part of an earlier scan",
                         "Move it, or name another folder with -o.");
      }
    }
  } else if (earlier == EarlierScan::refuse) {
    throw InputError({path_.string()}, "the folder holds another scan",
                     "Give --resume to finish it or --overwrite to replace it, or name another folder.");
  } else if (earlier == EarlierScan::resume) {
    if (const std::string differences = record.differences_from(*stored); !differences.empty()) {
      throw InputError({path_.string()}, "the scan cannot be resumed, as it has changed:\n    " + differences,
                       "Undo the change, or start anew with --overwrite or in another folder.");
    }
  } else if (fs::is_directory(points_folder())) {
    const std::vector<fs::path> files(fs::directory_iterator(points_folder()), {});
    for (const fs::path& file : files) {
      if (is_point_file_name(file.filename().string())) {
        fs::remove_all(file);
      }
    }
  }
}

fs::path ScanFolder::run_folder(std::size_t point) const {
  return points_folder() / fmt::format("{:0{}}", point, point_digits);
}

fs::path ScanFolder::row_file(std::size_t point) const { return run_folder(point).concat(".row"); }

PointRow ScanFolder::row(std::size_t point) const {
  PointRow stored(plan_, point);
  stored.load(row_file(point));
  return stored;
}

void ScanFolder::write_table() const {
  // Points may differ in their screens. Rows are read twice rather than held, since they may be wide.
  std::map<std::string, std::size_t> places;
  std::vector<std::string> header;
  for (std::size_t point = 0; point < plan_.size(); ++point) {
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
  for (std::size_t point = 0; point < plan_.size(); ++point) {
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
