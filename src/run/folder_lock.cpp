#include "run/folder_lock.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "hornbeam/core/error.hpp"

namespace hornbeam {
namespace {

bool is_open_as(const std::filesystem::path& file, int descriptor) {
  struct stat named{};
  struct stat opened{};
  return stat(file.c_str(), &named) == 0 && fstat(descriptor, &opened) == 0 && named.st_ino == opened.st_ino;
}

}  // namespace

void refuse_folder(const std::filesystem::path& folder, const std::filesystem::filesystem_error& error) {
  throw InputError({folder.string()}, "cannot use this as the folder for results: " + error.code().message(),
                   "Name a folder that you can write to with -o.");
}

// The lock is on a file, since network file systems do not share that of a folder between machines.
FolderLock::FolderLock(const std::filesystem::path& folder) : file_(folder / ".hornbeam.lock") {
  try {
    std::filesystem::create_directories(folder);
  } catch (const std::filesystem::filesystem_error& error) {
    refuse_folder(folder, error);
  }
  // The workers of a scan that was just killed hold its lock for a moment longer.
  constexpr int tries = 20;
  constexpr useconds_t pause = 50000;
  for (int i = 1; !acquire(); ++i) {
    if (i == tries) {
      throw InputError({folder.string()}, "a scan or another run is writing to this folder",
                       "Wait for it to end, or name another folder with -o.");
    }
    usleep(pause);
  }
}

FolderLock::~FolderLock() {
  if (descriptor_ >= 0) {
    unlink(file_.c_str());
    close(descriptor_);
  }
}

bool FolderLock::acquire() {
  descriptor_ = open(file_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
  if (descriptor_ < 0) {
    return true;  // nor can anything else be written, which has its own message
  }
  // A file system without locks gives another error, and must not keep a run from starting. A file that has
  // lost its name belongs to a run that is just ending.
  if ((flock(descriptor_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) ||
      !is_open_as(file_, descriptor_)) {
    close(descriptor_);
    return false;
  }
  return true;
}

}  // namespace hornbeam
