#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/parallel/communicator.hpp"
#include "io/hdf5/child_reader.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/output_file.hpp"

// An HDF5 file of contiguous one-dimensional arrays, with a seal of checksums after its end. The seal covers
// HDF5's own structures too, so the library, which can crash on damage, only ever sees an intact file.
// Names are paths within the file. T is double, std::int64_t, or char for text.
namespace hornbeam {

/// Failures throw RunError.
class ArrayFileWriter {
 public:
  explicit ArrayFileWriter(const std::filesystem::path& path);

  template <typename T>
  void add(const std::string& name, std::size_t size);
  /// Fills the array that was last added, from `first` on.
  template <typename T>
  void write(std::size_t first, std::span<const T> values);

  /// Returns the file, whole and on the disk, for the caller to commit.
  PendingFile& finish();

 private:
  [[noreturn]] void fail() const;

  Hdf5Use use_ = use_hdf5();
  std::filesystem::path path_;
  PendingFile pending_;
  std::optional<hdf5::Handle> file_;
  std::optional<hdf5::Handle> array_;
};

/// Failures throw hdf5::Error.
class ArrayFileReader {
 public:
  /// The first rank checks the seal for all.
  ArrayFileReader(const std::filesystem::path& path, Communicator& ranks);

  /// For a name at the top level.
  [[nodiscard]] bool has(const std::string& name) const;
  /// Never more than the file has bytes.
  [[nodiscard]] std::size_t size_of(const std::string& name) const;

  template <typename T>
  [[nodiscard]] std::vector<T> read(const std::string& name, Communicator::Share part) const;
  template <typename T>
  [[nodiscard]] std::vector<T> read(const std::string& name) const {
    return read<T>(name, {0, size_of(name)});
  }

 private:
  Hdf5Use use_ = use_hdf5();
  hdf5::Handle file_;
  std::size_t bytes_;
};

}  // namespace hornbeam
