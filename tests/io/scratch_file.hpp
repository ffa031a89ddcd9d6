#pragma once

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <iterator>
#include <string>

namespace hornbeam {

/// A file in the temporary folder, removed at the end of the scope.
class ScratchFile {
 public:
  explicit ScratchFile(const std::string& content = "") {
    static int count = 0;
    path_ = std::filesystem::temp_directory_path() /
            ("hornbeam-io-" + std::to_string(getpid()) + "-" + std::to_string(++count) + ".dat");
    std::ofstream(path_, std::ios::binary) << content;
  }
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;
  ~ScratchFile() {
    std::error_code ignored;
    std::filesystem::remove(path_, ignored);
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  [[nodiscard]] std::string content() const {
    std::ifstream stream(path_, std::ios::binary);
    return {std::istreambuf_iterator<char>(stream), {}};
  }

 private:
  std::filesystem::path path_;
};

}  // namespace hornbeam
