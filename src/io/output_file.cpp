#include "io/output_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <iterator>
#include <utility>

#include "hornbeam/core/error.hpp"

namespace hornbeam {
namespace {

/// Adds all of `text` or, where the file can be cut back, none. Returns the error's number, or 0.
int append_whole(int descriptor, std::string_view text, bool may_cut) {
  const off_t size = may_cut ? lseek(descriptor, 0, SEEK_END) : -1;
  while (!text.empty()) {
    const ssize_t written = ::write(descriptor, text.data(), text.size());
    if (written >= 0) {
      text.remove_prefix(static_cast<std::size_t>(written));
    } else if (const int error = errno; error != EINTR) {
      return size < 0 || ftruncate(descriptor, size) == 0 ? error : errno;
    }
  }
  return 0;
}

}  // namespace

void throw_write_error(const std::filesystem::path& path, const std::error_code& error) {
  throw RunError(
      fmt::format("{}: cannot write the file: {}\n  Check the folder, its permissions and the free space.",
                  path.string(), error.message()));
}

PendingFile::PendingFile(std::filesystem::path path)
    : path_(std::move(path)), temporary_path_(temporary_path_of(path_)) {}

PendingFile::~PendingFile() {
  std::error_code ignored;
  // HDF5 keeps a file open that it could not finish, so removing it would not give its space back.
  if (std::filesystem::is_regular_file(std::filesystem::symlink_status(temporary_path_, ignored))) {
    std::filesystem::resize_file(temporary_path_, 0, ignored);
  }
  std::filesystem::remove(temporary_path_, ignored);
}

void PendingFile::commit() {
  std::error_code error;
  std::filesystem::rename(temporary_path_, path_, error);
  if (error) {
    throw_write_error(path_, error);
  }
  temporary_path_.clear();
}

TextOutput::TextOutput(const std::filesystem::path& path) : path_(path) {
  std::error_code ignored;
  // Renaming onto a link or a device would replace it.
  const auto status = std::filesystem::symlink_status(path, ignored);
  if (!std::filesystem::exists(status) || std::filesystem::is_regular_file(status)) {
    pending_ = std::make_unique<PendingFile>(path);
  }
  stream_.reset(std::fopen((pending_ ? pending_->temporary_path() : path).c_str(), "wb"));
  if (!stream_) {
    fail();
  }
}

void TextOutput::write(std::string_view text) {
  if (const int error = append_whole(fileno(stream_.get()), text, pending_ != nullptr); error != 0) {
    throw_write_error(path_, {error, std::generic_category()});
  }
}

std::string TextOutput::text_so_far() const {
  std::ifstream stream(PendingFile::temporary_path_of(path_), std::ios::binary);
  if (!stream) {
    fail();
  }
  return {std::istreambuf_iterator<char>(stream), {}};
}

void TextOutput::commit() {
  if (std::fclose(stream_.release()) != 0) {
    fail();
  }
  if (pending_) {
    pending_->commit();
  }
}

void TextOutput::fail() const { throw_write_error(path_, {errno, std::generic_category()}); }

void write_text_file(const std::filesystem::path& path, std::string_view text) {
  TextOutput output(path);
  output.write(text);
  output.commit();
}

void sync_to_disk(const std::filesystem::path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) {
    return;  // the user has moved it away
  }
  const int error = fsync(descriptor) == 0 ? 0 : errno;
  close(descriptor);
  // Other errors come from file systems that have no such thing.
  if (error == EIO || error == ENOSPC || error == EDQUOT) {
    throw_write_error(path, {error, std::generic_category()});
  }
}

}  // namespace hornbeam
