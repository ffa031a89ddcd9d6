#pragma once

#include <complex>

#include "io/hdf5/hdf5.hpp"

namespace hornbeam::hdf5 {

/// What field meshes need beyond Node: lists as attributes, and complex arrays of several dimensions.
/// Objects are named by their paths, which Node::find has found first. Failures throw Error.
class ArrayFile {
 public:
  /// The file exists, and may be open as a Node too.
  ArrayFile(const std::filesystem::path& path, bool is_writable);

  /// The attribute must have `count` entries.
  [[nodiscard]] std::vector<double> numbers(const std::string& object, const std::string& name,
                                            std::size_t count) const;
  [[nodiscard]] std::vector<std::string> texts(const std::string& object, const std::string& name,
                                               std::size_t count) const;
  /// Complex values are compounds of `r` and `i`, as h5py has them; real ones are read too.
  [[nodiscard]] std::complex<double> complex_attribute(const std::string& object,
                                                       const std::string& name) const;

  [[nodiscard]] std::vector<double> shape(const std::string& dataset) const;
  /// In C order. The caller has checked the shape.
  [[nodiscard]] std::vector<std::complex<double>> read(const std::string& dataset) const;

  void set_texts(const std::string& object, const std::string& name, const std::vector<std::string>& texts);
  void write(const std::string& dataset, std::span<const std::int64_t> shape,
             std::span<const std::complex<double>> values);

 private:
  [[nodiscard]] Handle open_attribute(const std::string& object, const std::string& name,
                                      std::size_t count) const;

  Handle file_;
};

}  // namespace hornbeam::hdf5
