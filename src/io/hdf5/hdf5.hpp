#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <mutex>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

// The little of HDF5 that Hornbeam needs. What it writes has no time stamps, so equal data give equal bytes.
namespace hornbeam::hdf5 {

class Error : public std::runtime_error {
 public:
  /// A `remedy` is given where the file is sound, so that the usual advice would mislead.
  explicit Error(const std::string& cause, const char* remedy = nullptr)
      : std::runtime_error(cause), remedy_(remedy) {}

  [[nodiscard]] const char* remedy_or(const char* usual) const {
    return remedy_ != nullptr ? remedy_ : usual;
  }

 private:
  const char* remedy_;
};

/// Owns any identifier of the HDF5 library.
class Handle {
 public:
  /// Throws Error, saying that `action` failed, if `id` is the library's mark of failure.
  Handle(std::int64_t id, const std::string& action);
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle();

  [[nodiscard]] std::int64_t id() const { return id_; }

 private:
  std::int64_t id_;
};

/// Complex values are compounds of `r` and `i`, as h5py has them; real ones are read too.
using Complex = std::complex<double>;

/// Only a dataset of one dimension can have checksums.
enum class Storage { contiguous, checksummed };

/// A group or a dataset. While any node lives, its file stays open and other threads wait for HDF5. A type T
/// is double, std::int64_t, std::uint64_t, Complex, or char for bytes. Failures throw Error.
class Node {
 public:
  /// These give the root group.
  static Node open_file(const std::filesystem::path& path);
  static Node create_file(const std::filesystem::path& path);
  /// Opens a file that create_file has made, to add to it.
  static Node extend_file(const std::filesystem::path& path);
  /// Closing reports no failure, so a writer ends with this.
  void flush_file();

  [[nodiscard]] bool is_group() const;
  [[nodiscard]] std::vector<std::string> child_names() const;
  /// Paths may have several parts. Links to other files are not followed.
  [[nodiscard]] std::optional<Node> find(const std::string& path) const;
  [[nodiscard]] Node open(const std::string& path) const;
  Node add_group(const std::string& name);

  [[nodiscard]] bool has_attribute(const std::string& name) const;
  /// The attribute must be there, and have `count` entries. T may be std::string too.
  template <typename T>
  [[nodiscard]] std::vector<T> attribute(const std::string& name, std::size_t count) const;
  [[nodiscard]] std::optional<double> number_attribute(const std::string& name) const;
  [[nodiscard]] std::optional<std::string> text_attribute(const std::string& name) const;
  void set_attribute(const std::string& name, double value);
  void set_attribute(const std::string& name, std::int64_t value);
  void set_attribute(const std::string& name, std::uint32_t value);
  void set_attribute(const std::string& name, std::span<const double> values);
  void set_attribute(const std::string& name, std::span<const std::int64_t> values);
  void set_attribute(const std::string& name, std::span<const std::uint64_t> values);
  /// As strings of fixed length.
  void set_attribute(const std::string& name, const std::string& text);
  void set_attribute(const std::string& name, std::span<const std::string> texts);

  [[nodiscard]] std::vector<std::size_t> shape() const;
  [[nodiscard]] std::size_t element_count() const;
  /// `count` values from `first` on, in C order. Anything but the whole needs a dataset of one dimension.
  template <typename T>
  [[nodiscard]] std::vector<T> read_part(std::size_t first, std::size_t count) const;
  /// Adds the groups on the way too. The dataset is to be filled by write_part.
  template <typename T>
  Node add_dataset(const std::string& path, const std::vector<std::size_t>& shape, Storage storage);
  template <typename T>
  void write_part(std::size_t first, const std::vector<T>& values);

 private:
  explicit Node(Handle handle);

  std::unique_lock<std::recursive_mutex> use_;
  Handle handle_;
};

bool is_hdf5_file(const std::filesystem::path& path);

}  // namespace hornbeam::hdf5
