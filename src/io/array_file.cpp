#include "io/array_file.hpp"

#include <hdf5.h>

#include <cerrno>
#include <type_traits>

#include "io/checksum.hpp"

namespace hornbeam {
namespace {

template <typename T>
hid_t array_element_type() {
  if constexpr (std::is_same_v<T, double>) {
    return H5T_NATIVE_DOUBLE;
  }
  return std::is_same_v<T, char> ? H5T_NATIVE_UINT8 : H5T_NATIVE_INT64;
}

hdf5::Handle array_file_access() {
  H5dont_atexit();  // its clean-up crashes on a file that a full disk kept from closing
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  hdf5::Handle access(H5Pcreate(H5P_FILE_ACCESS), "start HDF5");
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 12, 0))
  H5Pset_file_locking(access.id(), false, true);  // locks fail on many clusters' file systems
#endif
  return access;
}

hdf5::Handle open_sealed_file(const std::filesystem::path& path) {
  if (!is_sealed(path)) {
    throw hdf5::Error("it is cut short, or does not match its checksums");
  }
  const hdf5::Handle access = array_file_access();
  return {H5Fopen(path.c_str(), H5F_ACC_RDONLY, access.id()), "open it as HDF5"};
}

}  // namespace

ArrayFileWriter::ArrayFileWriter(const std::filesystem::path& path) : path_(path), pending_(path) {
  const hdf5::Handle access = array_file_access();
  H5Pset_sieve_buf_size(access.id(), 0);  // so that a write fails at once, and not on closing
  const hid_t file = H5Fcreate(pending_.temporary_path().c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access.id());
  if (file < 0) {
    fail();
  }
  file_.emplace(file, "create the file");
}

template <typename T>
void ArrayFileWriter::add(const std::string& name, std::span<const T> values) {
  const std::string action = "write " + name;
  const hsize_t size = values.size();
  const hid_t type = array_element_type<T>();
  try {
    const hdf5::Handle space(H5Screate_simple(1, &size, nullptr), action);
    const hdf5::Handle link(H5Pcreate(H5P_LINK_CREATE), action);
    H5Pset_create_intermediate_group(link.id(), 1);
    const hdf5::Handle dataset(
        H5Dcreate2(file_->id(), name.c_str(), type, space.id(), link.id(), H5P_DEFAULT, H5P_DEFAULT), action);
    if (size > 0 && H5Dwrite(dataset.id(), type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()) < 0) {
      fail();
    }
  } catch (const hdf5::Error&) {
    fail();
  }
}

PendingFile& ArrayFileWriter::finish() {
  if (H5Fflush(file_->id(), H5F_SCOPE_LOCAL) < 0) {
    fail();
  }
  file_.reset();
  if (!seal_file(pending_.temporary_path())) {
    fail();
  }
  sync_to_disk(pending_.temporary_path());
  return pending_;
}

void ArrayFileWriter::fail() const {
  throw_write_error(path_, {errno != 0 ? errno : EIO, std::generic_category()});
}

ArrayFileReader::ArrayFileReader(const std::filesystem::path& path)
    : file_(open_sealed_file(path)), bytes_(std::filesystem::file_size(path)) {}

template <typename T>
std::vector<T> ArrayFileReader::read(const std::string& name) const {
  const std::string action = "read " + name;
  const hdf5::Handle dataset(H5Dopen2(file_.id(), name.c_str(), H5P_DEFAULT), action);
  const hssize_t size = H5Sget_simple_extent_npoints(hdf5::Handle(H5Dget_space(dataset.id()), action).id());
  if (size < 0 || static_cast<std::size_t>(size) > bytes_ / sizeof(T)) {
    throw hdf5::Error(name + " is larger than the file");
  }
  std::vector<T> values(static_cast<std::size_t>(size));
  if (size > 0 &&
      H5Dread(dataset.id(), array_element_type<T>(), H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()) < 0) {
    throw hdf5::Error("cannot " + action);
  }
  return values;
}

template void ArrayFileWriter::add(const std::string&, std::span<const double>);
template void ArrayFileWriter::add(const std::string&, std::span<const std::int64_t>);
template void ArrayFileWriter::add(const std::string&, std::span<const char>);
template std::vector<double> ArrayFileReader::read(const std::string&) const;
template std::vector<std::int64_t> ArrayFileReader::read(const std::string&) const;
template std::vector<char> ArrayFileReader::read(const std::string&) const;

}  // namespace hornbeam
