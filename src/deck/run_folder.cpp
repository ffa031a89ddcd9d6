#include "deck/run_folder.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "deck/run_record.hpp"
#include "hornbeam/core/error.hpp"
#include "io/output_file.hpp"

namespace hornbeam {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void refuse_folder(const fs::path& folder, const fs::filesystem_error& error) {
  throw InputError({folder.string()}, "cannot use this as the folder for results: " + error.code().message(),
                   "Name a folder that you can write to with -o.");
}

bool is_snapshot_file_name(const std::string& name) {
  const auto digits = name.find_first_not_of("0123456789");
  return digits != std::string::npos && digits >= 4 &&
         (name.substr(digits) == ".h5" || name.substr(digits) == fmt::format(".h5{}", PendingFile::suffix));
}

}  // namespace

RunFolder::Lock::~Lock() {
  if (descriptor_ >= 0) {
    close(descriptor_);
  }
}

bool RunFolder::Lock::acquire(const fs::path& folder) {
  descriptor_ = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  // A file system without locks gives another error, and must not keep a run from starting.
  return flock(descriptor_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

RunFolder::RunFolder(fs::path folder, const RunOutputs& outputs, bool overwrite)
    : RunLayout(std::move(folder)) {
  try {
    fs::create_directories(path());
    if (!lock_.acquire(path())) {
      throw InputError({path().string()}, "another run is writing to this folder",
                       "Wait for it to end, or name another folder with -o.");
    }
    clear(outputs, overwrite);
    fs::create_directory(snapshot_file(0).parent_path());
    fs::create_directory(path() / "screens");
  } catch (const fs::filesystem_error& error) {
    refuse_folder(path(), error);
  }
}

fs::path RunLayout::snapshot_file(std::size_t index) const {
  return path() / "snapshots" / fmt::format("{:04}.h5", index);
}

fs::path RunLayout::screen_file(const std::string& name) const {
  return path() / "screens" / screen_file_name(name);
}

/// Those that a run with these outputs could write. The record comes last, since it vouches for the others.
std::vector<fs::path> RunFolder::existing_files(const RunOutputs& outputs) const {
  std::vector<fs::path> files;
  if (const fs::path snapshots = snapshot_file(0).parent_path(); fs::is_directory(snapshots)) {
    for (const auto& entry : fs::directory_iterator(snapshots)) {
      if (is_snapshot_file_name(entry.path().filename().string())) {
        files.push_back(entry.path());
      }
    }
  }
  const auto add_if_present = [&](const fs::path& file) {
    for (const fs::path& form : {fs::path(file).concat(PendingFile::suffix), file}) {
      if (fs::exists(fs::symlink_status(form))) {
        files.push_back(form);
      }
    }
  };
  for (const std::string& name : outputs.screen_names) {
    add_if_present(screen_file(name));
  }
  if (outputs.has_gdf) {
    add_if_present(gdf_file());
  }
  for (const fs::path& file : {steps_table(), snapshots_table(), screens_table(), record_file()}) {
    add_if_present(file);
  }
  return files;
}

void RunFolder::clear(const RunOutputs& outputs, bool overwrite) const {
  const auto earlier = read_run_record(record_file());
  if (earlier && !overwrite) {
    throw InputError({path().string()}, "the folder holds the results of another run",
                     "Name another folder with -o, or give --overwrite to replace them.");
  }
  const auto earlier_files = earlier ? existing_files(earlier->outputs) : std::vector<fs::path>();
  for (const fs::path& file : existing_files(outputs)) {
    if (std::ranges::find(earlier_files, file) == earlier_files.end()) {
      throw InputError({file.string()}, "this file is in the way, and is not part of an earlier run",
                       "Move it, or name another folder with -o.");
    }
  }
  for (const fs::path& file : earlier_files) {
    fs::remove(file);
  }
}

fs::path create_fresh_folder(const fs::path& base) {
  try {
    fs::create_directories(base.parent_path());
    for (int number = 1;; ++number) {
      fs::path folder = base;
      folder += number == 1 ? "" : fmt::format("-{}", number);
      if (!fs::exists(fs::symlink_status(folder)) && fs::create_directory(folder)) {
        return folder;
      }
    }
  } catch (const fs::filesystem_error& error) {
    refuse_folder(base, error);
  }
}

std::string screen_file_name(const std::string& name) {
  if (name.find('/') != std::string::npos) {
    throw InputError({}, fmt::format("the screen name '{}' would lead out of the folder for screens", name),
                     "Use a name without a slash.");
  }
  return name + ".h5";
}

}  // namespace hornbeam
