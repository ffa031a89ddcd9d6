#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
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
  using std::runtime_error::runtime_error;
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

/// Read and write `count` elements of a dataset from `first` on, as the library's `type`.
void read_elements(const Handle& dataset, std::int64_t type, std::size_t first, std::size_t count,
                   void* data);
void write_elements(const Handle& dataset, std::int64_t type, std::size_t first, std::size_t count,
                    const void* data);

/// Properties for opening or creating a file.
Handle file_access();

/// A group or a dataset. The file stays open for as long as any of its nodes lives. Failures throw Error.
class Node {
 public:
  /// These give the root group.
  static Node open_file(const std::filesystem::path& path);
  static Node create_file(const std::filesystem::path& path);

  [[nodiscard]] bool is_group() const;
  [[nodiscard]] std::vector<std::string> child_names() const;
  /// `path` may have several parts. Links to other files are not followed.
  [[nodiscard]] std::optional<Node> find(const std::string& path) const;
  /// An array attribute must have one element.
  [[nodiscard]] std::optional<double> number_attribute(const std::string& name) const;
  [[nodiscard]] std::optional<std::string> text_attribute(const std::string& name) const;
  [[nodiscard]] std::size_t element_count() const;
  [[nodiscard]] std::vector<double> read_numbers() const;
  /// `count` of them from `first` on. Anything but the whole needs a dataset of one dimension.
  template <typename T>
  [[nodiscard]] std::vector<T> read_part(std::size_t first, std::size_t count) const;

  Node add_group(const std::string& name);
  /// To be filled by write_part. T is double or std::int64_t.
  template <typename T>
  Node add_dataset(const std::string& name, std::size_t size);
  template <typename T>
  void write_part(std::size_t first, const std::vector<T>& values);
  void set_attribute(const std::string& name, double value);
  void set_attribute(const std::string& name, std::int64_t value);
  void set_attribute(const std::string& name, std::span<const double> values);
  void set_attribute(const std::string& name, std::span<const std::int64_t> values);
  /// As a string of fixed length.
  void set_attribute(const std::string& name, const std::string& text);
  /// Closing reports no failure, so a writer ends with this.
  void flush_file();

 private:
  explicit Node(Handle handle) : handle_(std::move(handle)) {}

  Handle handle_;
};

bool is_hdf5_file(const std::filesystem::path& path);

}  // namespace hornbeam::hdf5
