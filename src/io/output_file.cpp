#include "io/output_file.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <system_error>
#include <utility>

#include "hornbeam/core/error.hpp"

namespace hornbeam {
namespace {

[[noreturn]] void throw_write_error(const std::filesystem::path& path, const std::error_code& error) {
  throw RunError(
      fmt::format("{}: cannot write the file: {}\n  Check the folder, its permissions and the free space.",
                  path.string(), error.message()));
}

}  // namespace

PendingFile::PendingFile(std::filesystem::path path) : path_(std::move(path)), temporary_path_(path_) {
  temporary_path_ += suffix;
}

PendingFile::~PendingFile() {
  std::error_code ignored;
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
  if (std::fwrite(text.data(), 1, text.size(), stream_.get()) != text.size() ||
      std::fflush(stream_.get()) != 0) {
    fail();
  }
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

}  // namespace hornbeam
