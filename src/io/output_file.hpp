#pragma once

#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <system_error>

// Output that appears whole or not at all. Failures throw RunError.
namespace hornbeam {

/// A file that is written under a temporary name. It is removed unless it is committed.
class PendingFile {
 public:
  static constexpr std::string_view suffix = ".partial";

  static std::filesystem::path temporary_path_of(std::filesystem::path path) { return path += suffix; }

  explicit PendingFile(std::filesystem::path path);
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;
  ~PendingFile();

  [[nodiscard]] const std::filesystem::path& temporary_path() const { return temporary_path_; }

  /// Gives the file its real name.
  void commit();

 private:
  std::filesystem::path path_;
  std::filesystem::path temporary_path_;
};

/// Pending text. A device or pipe, such as /dev/stdout, is written directly.
class TextOutput {
 public:
  explicit TextOutput(const std::filesystem::path& path);

  /// If it fails, none of `text` stays in a pending file, which can still be committed.
  void write(std::string_view text);
  [[nodiscard]] std::string text_so_far() const;
  void commit();

 private:
  struct Closer {
    void operator()(std::FILE* stream) const { std::fclose(stream); }
  };

  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  std::unique_ptr<PendingFile> pending_;
  std::unique_ptr<std::FILE, Closer> stream_;
};

void write_text_file(const std::filesystem::path& path, std::string_view text);

/// Returns once a file, or a folder's list of names, would survive a loss of power.
void sync_to_disk(const std::filesystem::path& path);

[[noreturn]] void throw_write_error(const std::filesystem::path& path, const std::error_code& error);

}  // namespace hornbeam
