#include "io/hdf5/array_file.hpp"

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

hdf5::Handle open_sealed_file(const std::filesystem::path& path, Communicator& ranks) {
  if (ranks.any(ranks.is_first() && !is_sealed(path))) {
    throw hdf5::Error("it is cut short, or does not match its checksums");
  }
  const hdf5::Handle access = hdf5::file_access();
  return {H5Fopen(path.c_str(), H5F_ACC_RDONLY, access.id()), "open it as HDF5"};
}

}  // namespace

ArrayFileWriter::ArrayFileWriter(const std::filesystem::path& path) : path_(path), pending_(path) {
  const hdf5::Handle access = hdf5::file_access();
  H5Pset_sieve_buf_size(access.id(), 0);  // so that a write fails at once, and not on closing
  const hid_t file = H5Fcreate(pending_.temporary_path().c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access.id());
  if (file < 0) {
    fail();
  }
  file_.emplace(file, "create the file");
}

template <typename T>
void ArrayFileWriter::add(const std::string& name, std::size_t size) {
  const std::string action = "write " + name;
  const hsize_t length = size;
  try {
    const hdf5::Handle space(H5Screate_simple(1, &length, nullptr), action);
    const hdf5::Handle link(H5Pcreate(H5P_LINK_CREATE), action);
    H5Pset_create_intermediate_group(link.id(), 1);
    array_.emplace(H5Dcreate2(file_->id(), name.c_str(), array_element_type<T>(), space.id(), link.id(),
                              H5P_DEFAULT, H5P_DEFAULT),
                   action);
  } catch (const hdf5::Error&) {
    fail();
  }
}

template <typename T>
void ArrayFileWriter::write(std::size_t first, std::span<const T> values) {
  try {
    hdf5::write_elements(*array_, array_element_type<T>(), first, values.size(), values.data());
  } catch (const hdf5::Error&) {
    fail();
  }
}

PendingFile& ArrayFileWriter::finish() {
  array_.reset();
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

ArrayFileReader::ArrayFileReader(const std::filesystem::path& path, Communicator& ranks)
    : file_(open_sealed_file(path, ranks)), bytes_(std::filesystem::file_size(path)) {}

bool ArrayFileReader::has(const std::string& name) const {
  return H5Lexists(file_.id(), name.c_str(), H5P_DEFAULT) > 0;
}

std::size_t ArrayFileReader::size_of(const std::string& name) const {
  const std::string action = "read " + name;
  const hdf5::Handle dataset(H5Dopen2(file_.id(), name.c_str(), H5P_DEFAULT), action);
  const hssize_t size = H5Sget_simple_extent_npoints(hdf5::Handle(H5Dget_space(dataset.id()), action).id());
  if (size < 0 || static_cast<std::size_t>(size) > bytes_) {
    throw hdf5::Error(name + " is larger than the file");
  }
  return static_cast<std::size_t>(size);
}

template <typename T>
std::vector<T> ArrayFileReader::read(const std::string& name, Communicator::Share part) const {
  const hdf5::Handle dataset(H5Dopen2(file_.id(), name.c_str(), H5P_DEFAULT), "read " + name);
  std::vector<T> values(part.size());
  hdf5::read_elements(dataset, array_element_type<T>(), part.first, part.size(), values.data());
  return values;
}

template void ArrayFileWriter::add<double>(const std::string&, std::size_t);
template void ArrayFileWriter::add<std::int64_t>(const std::string&, std::size_t);
template void ArrayFileWriter::add<char>(const std::string&, std::size_t);
template void ArrayFileWriter::write(std::size_t, std::span<const double>);
template void ArrayFileWriter::write(std::size_t, std::span<const std::int64_t>);
template void ArrayFileWriter::write(std::size_t, std::span<const char>);
template std::vector<double> ArrayFileReader::read(const std::string&, Communicator::Share) const;
template std::vector<std::int64_t> ArrayFileReader::read(const std::string&, Communicator::Share) const;
template std::vector<char> ArrayFileReader::read(const std::string&, Communicator::Share) const;

}  // namespace hornbeam
