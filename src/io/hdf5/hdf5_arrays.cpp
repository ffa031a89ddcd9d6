#include "io/hdf5/hdf5_arrays.hpp"

#include <fmt/format.h>
#include <hdf5.h>

#include <algorithm>

namespace hornbeam::hdf5 {
namespace {

using Complex = std::complex<double>;

void expect_success(herr_t status, const std::string& action) {
  if (status < 0) {
    throw Error("cannot " + action);
  }
}

/// The library lets a file be open twice only if both agree on locking, so this follows Node.
Handle open_again(const std::filesystem::path& path, bool is_writable) {
  const Handle access(H5Pcreate(H5P_FILE_ACCESS), "start HDF5");
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 12, 0))
  H5Pset_file_locking(access.id(), false, true);
#endif
  return {H5Fopen(path.c_str(), is_writable ? H5F_ACC_RDWR : H5F_ACC_RDONLY, access.id()), "open the file"};
}

Handle complex_type() {
  Handle type(H5Tcreate(H5T_COMPOUND, sizeof(Complex)), "make a complex type");
  expect_success(H5Tinsert(type.id(), "r", 0, H5T_NATIVE_DOUBLE), "make a complex type");
  expect_success(H5Tinsert(type.id(), "i", sizeof(double), H5T_NATIVE_DOUBLE), "make a complex type");
  return type;
}

/// `read(type, target)` fills `count` values that are stored as `stored`.
template <typename Read>
std::vector<Complex> read_as_complex(const Handle& stored, std::size_t count, const std::string& action,
                                     const Read& read) {
  if (H5Tget_class(stored.id()) != H5T_COMPOUND) {
    std::vector<double> reals(count);
    expect_success(read(H5T_NATIVE_DOUBLE, reals.data()), action);
    return {reals.begin(), reals.end()};
  }
  // The library would pass over members of other names, and leave zeros.
  if (H5Tget_member_index(stored.id(), "r") < 0 || H5Tget_member_index(stored.id(), "i") < 0) {
    throw Error("cannot " + action + ", whose parts are not called r and i");
  }
  std::vector<Complex> values(count);
  expect_success(read(complex_type().id(), values.data()), action);
  return values;
}

}  // namespace

ArrayFile::ArrayFile(const std::filesystem::path& path, bool is_writable)
    : file_(open_again(path, is_writable)) {}

Handle ArrayFile::open_attribute(const std::string& object, const std::string& name,
                                 std::size_t count) const {
  const std::string action = fmt::format("find the attribute {} of {}", name, object);
  Handle attribute(H5Aopen_by_name(file_.id(), object.c_str(), name.c_str(), H5P_DEFAULT, H5P_DEFAULT),
                   action);
  const hssize_t found = H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute.id()), action).id());
  if (found != static_cast<hssize_t>(count)) {
    throw Error(fmt::format("the attribute {} has {} values, not {}", name, found, count));
  }
  return attribute;
}

std::vector<double> ArrayFile::numbers(const std::string& object, const std::string& name,
                                       std::size_t count) const {
  const Handle attribute = open_attribute(object, name, count);
  std::vector<double> values(count);
  expect_success(H5Aread(attribute.id(), H5T_NATIVE_DOUBLE, values.data()),
                 "read the attribute " + name + " as numbers");
  return values;
}

std::vector<std::string> ArrayFile::texts(const std::string& object, const std::string& name,
                                          std::size_t count) const {
  const std::string action = "read the attribute " + name + " as text";
  const Handle attribute = open_attribute(object, name, count);
  const Handle type(H5Aget_type(attribute.id()), action);
  const std::size_t width = H5Tget_size(type.id());
  if (H5Tget_class(type.id()) != H5T_STRING || width > 65536) {
    throw Error("cannot " + action);
  }
  std::vector<std::string> texts;
  if (H5Tis_variable_str(type.id()) > 0) {
    std::vector<char*> pointers(count);
    expect_success(H5Aread(attribute.id(), type.id(), static_cast<void*>(pointers.data())), action);
    for (char* characters : pointers) {
      texts.emplace_back(characters == nullptr ? "" : characters);
      H5free_memory(characters);
    }
    return texts;
  }
  std::string all(count * width, '\0');
  expect_success(H5Aread(attribute.id(), type.id(), all.data()), action);
  for (std::size_t i = 0; i < count; ++i) {
    std::string& text = texts.emplace_back(all.substr(i * width, width));
    text.resize(std::min(text.find('\0'), text.find_last_not_of(' ') + 1));  // C or Fortran padding
  }
  return texts;
}

Complex ArrayFile::complex_attribute(const std::string& object, const std::string& name) const {
  const std::string action = fmt::format("read the attribute {} of {}", name, object);
  const Handle attribute = open_attribute(object, name, 1);
  return read_as_complex({H5Aget_type(attribute.id()), action}, 1, action,
                         [&](hid_t type, void* target) { return H5Aread(attribute.id(), type, target); })[0];
}

std::vector<double> ArrayFile::shape(const std::string& dataset) const {
  const std::string action = "find the shape of " + dataset;
  const Handle opened(H5Dopen2(file_.id(), dataset.c_str(), H5P_DEFAULT), action);
  std::vector<hsize_t> sizes(H5S_MAX_RANK);
  const int rank =
      H5Sget_simple_extent_dims(Handle(H5Dget_space(opened.id()), action).id(), sizes.data(), nullptr);
  expect_success(rank, action);
  return {sizes.begin(), sizes.begin() + rank};
}

std::vector<Complex> ArrayFile::read(const std::string& dataset) const {
  const std::string action = "read " + dataset;
  const Handle opened(H5Dopen2(file_.id(), dataset.c_str(), H5P_DEFAULT), action);
  const Handle layout(H5Dget_create_plist(opened.id()), action);
  if (H5Pget_external_count(layout.id()) != 0 || H5Pget_layout(layout.id()) == H5D_VIRTUAL) {
    throw Error(dataset + " keeps its numbers in another file");
  }
  const hssize_t count = H5Sget_simple_extent_npoints(Handle(H5Dget_space(opened.id()), action).id());
  return read_as_complex({H5Dget_type(opened.id()), action},
                         static_cast<std::size_t>(std::max<hssize_t>(count, 0)), action,
                         [&](hid_t type, void* target) {
                           return H5Dread(opened.id(), type, H5S_ALL, H5S_ALL, H5P_DEFAULT, target);
                         });
}

void ArrayFile::set_texts(const std::string& object, const std::string& name,
                          const std::vector<std::string>& texts) {
  const std::string action = "write the attribute " + name;
  const std::size_t width = std::ranges::max(texts, {}, &std::string::size).size();
  std::string all;
  for (const std::string& text : texts) {
    all.append(text).append(width - text.size(), '\0');
  }
  const Handle type(H5Tcopy(H5T_C_S1), action);
  expect_success(H5Tset_size(type.id(), width), action);
  expect_success(H5Tset_strpad(type.id(), H5T_STR_NULLPAD), action);
  const hsize_t count = texts.size();
  const Handle space(H5Screate_simple(1, &count, nullptr), action);
  const Handle owner(H5Oopen(file_.id(), object.c_str(), H5P_DEFAULT), action);
  const Handle attribute(
      H5Acreate2(owner.id(), name.c_str(), type.id(), space.id(), H5P_DEFAULT, H5P_DEFAULT), action);
  expect_success(H5Awrite(attribute.id(), type.id(), all.data()), action);
}

void ArrayFile::write(const std::string& dataset, std::span<const std::int64_t> shape,
                      std::span<const Complex> values) {
  const std::string action = "write " + dataset;
  const std::vector<hsize_t> sizes(shape.begin(), shape.end());
  const Handle space(H5Screate_simple(static_cast<int>(sizes.size()), sizes.data(), nullptr), action);
  const Handle type = complex_type();
  const Handle layout(H5Pcreate(H5P_DATASET_CREATE), action);
  expect_success(H5Pset_obj_track_times(layout.id(), false), action);
  const Handle created(
      H5Dcreate2(file_.id(), dataset.c_str(), type.id(), space.id(), H5P_DEFAULT, layout.id(), H5P_DEFAULT),
      action);
  expect_success(H5Dwrite(created.id(), type.id(), H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()), action);
  expect_success(H5Dflush(created.id()), action);  // closing reports no failure
}

}  // namespace hornbeam::hdf5
