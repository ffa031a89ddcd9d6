#include "run/run_folder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <set>

#include "hornbeam/core/error.hpp"
#include "io/output_file.hpp"
#include "run/run_record.hpp"

namespace hornbeam {
namespace {

namespace fs = std::filesystem;

bool is_snapshot_file_name(const std::string& name) {
  const auto digits = name.find_first_not_of("0123456789");
  return digits != std::string::npos && digits >= 4 &&
         (name.substr(digits) == ".h5" || name.substr(digits) == fmt::format(".h5{}", PendingFile::suffix));
}

void add_if_present(const fs::path& file, std::vector<fs::path>& files) {
  for (const fs::path& form : {PendingFile::temporary_path_of(file), file}) {
    if (fs::exists(fs::symlink_status(form))) {
      files.push_back(form);
    }
  }
}

void add_results(const RunLayout& folder, const RunOutputs& outputs, std::vector<fs::path>& files) {
  if (const fs::path snapshots = folder.snapshot_file(0).parent_path(); fs::is_directory(snapshots)) {
    for (const auto& entry : fs::directory_iterator(snapshots)) {
      if (is_snapshot_file_name(entry.path().filename().string())) {
        files.push_back(entry.path());
      }
    }
  }
  for (const std::string& name : outputs.screen_names) {
    add_if_present(folder.screen_file(name), files);
  }
  for (const std::string& name : outputs.further_files) {
    add_if_present(folder.path() / name, files);
  }
  if (outputs.may_write && fs::is_directory(folder.path())) {
    for (const auto& entry : fs::directory_iterator(folder.path())) {
      if (outputs.may_write(entry.path().filename().string())) {
        files.push_back(entry.path());
      }
    }
  }
  for (const fs::path& file :
       {folder.last_good_file(), folder.steps_table(), folder.snapshots_table(), folder.screens_table()}) {
    add_if_present(file, files);
  }
}

std::array<fs::path, 2> subfolders_of(const RunLayout& folder) {
  return {folder.snapshot_file(0).parent_path(), folder.path() / "screens"};
}

/// If nothing else is in them.
void remove_folders_of(const RunLayout& companion) {
  std::error_code ignored;
  for (const fs::path& folder : {subfolders_of(companion)[0], subfolders_of(companion)[1], companion.path(),
                                 companion.path().parent_path()}) {
    if (!fs::is_symlink(folder, ignored) && fs::is_directory(folder, ignored)) {
      fs::remove(folder, ignored);
    }
  }
}

fs::path numbered_folder(fs::path base, int number) {
  return base += number == 1 ? "" : fmt::format("-{}", number);
}

}  // namespace

fs::path RunLayout::snapshot_file(std::size_t index) const {
  return path() / "snapshots" / fmt::format("{:04}.h5", index);
}

fs::path RunLayout::screen_file(const std::string& name) const {
  return path() / "screens" / screen_file_name(name);
}

RunLayout RunLayout::of_companion(const std::string& name) const {
  if (name.empty() || name.starts_with('.') ||
      name.find('/') != std::string::npos) {  // in an edited run.yaml
    throw InputError({record_file().string()}, fmt::format("'{:.80}' cannot be the name of a beam", name),
                     "Restore the file.");
  }
  return RunLayout(path() / "beams" / name);
}

std::vector<RunLayout> RunFolder::layouts(const RunOutputs& outputs) const {
  std::vector<RunLayout> all{*this};
  for (const std::string& name : outputs.companion_names) {
    all.push_back(of_companion(name));
  }
  return all;
}

/// Those that a run with these outputs could write, besides its record and checkpoints.
std::vector<fs::path> RunFolder::existing_results(const RunOutputs& outputs) const {
  std::vector<fs::path> files;
  for (const RunLayout& layout : layouts(outputs)) {
    add_results(layout, outputs, files);
    if (layout.path() != path()) {
      add_if_present(layout.record_file(), files);
    }
  }
  return files;
}

/// In the order of removal: checkpoints rely on the results, and the record vouches for all the others.
std::vector<fs::path> RunFolder::existing_files(const RunOutputs& outputs) const {
  std::vector<fs::path> files;
  add_if_present(previous_checkpoint_file(), files);
  add_if_present(checkpoint_file(), files);
  std::ranges::copy(existing_results(outputs), std::back_inserter(files));
  add_if_present(record_file(), files);
  return files;
}

void RunFolder::check_room(const RunOutputs& outputs, const std::vector<fs::path>& removable) const {
  const std::set<fs::path> own(removable.begin(), removable.end());
  for (const fs::path& file : existing_files(outputs)) {
    if (!own.contains(file)) {
      throw InputError({file.string()}, "this file is in the way, and is not part of an earlier run",
                       "Move it, or name another folder with -o.");
    }
  }
}

void RunFolder::create_subfolders(const RunOutputs& outputs) const {
  for (const RunLayout& layout : layouts(outputs)) {
    for (const fs::path& folder : subfolders_of(layout)) {
      fs::create_directories(folder);
    }
  }
}

void RunFolder::clear(const RunOutputs& outputs, bool overwrite) const try {
  const auto earlier = read_run_record(record_file());
  if (earlier && !overwrite) {
    throw InputError({path().string()}, "the folder holds the results of another run",
                     fmt::format("{}ame another folder with -o, or give --overwrite to replace them.",
                                 earlier->is_finished ? "N" : "Give --resume to finish that run, n"));
  }
  // A run that was killed at its very start leaves only the beginning of its record.
  const auto earlier_files =
      earlier ? existing_files(earlier->outputs) : std::vector{PendingFile::temporary_path_of(record_file())};
  check_room(outputs, earlier_files);
  if (earlier && earlier->is_finished) {
    mark_as_unfinished(record_file(), *earlier);  // in case this run is killed while it removes the files
  }
  for (const fs::path& file : earlier_files) {
    fs::remove(file);
  }
  for (const std::string& name : earlier ? earlier->outputs.companion_names : std::vector<std::string>()) {
    remove_folders_of(of_companion(name));
  }
  create_subfolders(outputs);
} catch (const fs::filesystem_error& error) {
  refuse_folder(path(), error);
}

void RunFolder::rewind(const RunOutputs& outputs, const RunOutputs& earlier, std::size_t kept_snapshots) const
    try {
  check_room(outputs, existing_files({outputs.screen_names, earlier.further_files, outputs.companion_names}));
  std::set<fs::path> kept;
  for (const RunLayout& layout : layouts(outputs)) {
    for (std::size_t i = 0; i < kept_snapshots; ++i) {
      kept.insert(layout.snapshot_file(i));
    }
  }
  for (const fs::path& file : existing_results(outputs)) {
    if (!kept.contains(file)) {
      fs::remove(file);
    }
  }
  fs::remove(PendingFile::temporary_path_of(checkpoint_file()));
  fs::remove(PendingFile::temporary_path_of(record_file()));
  create_subfolders(outputs);
} catch (const fs::filesystem_error& error) {
  refuse_folder(path(), error);
}

void RunFolder::retire_checkpoints() const {
  std::vector<fs::path> checkpoints;
  add_if_present(previous_checkpoint_file(), checkpoints);
  add_if_present(checkpoint_file(), checkpoints);
  const auto record = checkpoints.empty() ? std::nullopt : read_run_record(record_file());
  if (!record) {
    return;
  }
  std::ranges::for_each(existing_files(record->outputs), sync_to_disk);
  for (const RunLayout& layout : layouts(record->outputs)) {
    std::ranges::for_each(subfolders_of(layout), sync_to_disk);
    sync_to_disk(layout.path());
  }
  for (const fs::path& file : checkpoints) {
    std::error_code ignored;
    fs::remove(file, ignored);
  }
}

fs::path create_fresh_folder(const fs::path& base) {
  try {
    fs::create_directories(base.parent_path());
    for (int number = 1;; ++number) {
      fs::path folder = numbered_folder(base, number);
      if (!fs::exists(fs::symlink_status(folder)) && fs::create_directory(folder)) {
        return folder;
      }
    }
  } catch (const fs::filesystem_error& error) {
    refuse_folder(base, error);
  }
}

fs::path latest_folder(const fs::path& base) {
  int number = 1;
  for (std::error_code ignored; fs::exists(numbered_folder(base, number + 1), ignored);) {
    ++number;
  }
  return numbered_folder(base, number);
}

std::string screen_file_name(const std::string& name) {
  if (name.find('/') != std::string::npos) {
    throw InputError({}, fmt::format("the screen name '{}' would lead out of the folder for screens", name),
                     "Use a name without a slash.");
  }
  return name + ".h5";
}

}  // namespace hornbeam
