#include "io/hdf5/hdf5.hpp"

#include <hdf5.h>

#include <algorithm>
#include <fstream>
#include <type_traits>

#include "core/memory.hpp"
#include "io/hdf5/child_reader.hpp"

namespace hornbeam::hdf5 {
namespace {

static_assert(std::is_same_v<hid_t, std::int64_t>);

template <typename Status>
Status checked(Status status, const std::string& action) {
  if (status < 0) {
    throw Error("cannot " + action);
  }
  return status;
}

Handle timeless(hid_t property_class) {
  Handle properties(H5Pcreate(property_class), "start HDF5");
  checked(H5Pset_obj_track_times(properties.id(), false), "start HDF5");
  return properties;
}

Handle scalar_space() { return {H5Screate(H5S_SCALAR), "make a dataspace"}; }
Handle vector_space(hsize_t size) { return {H5Screate_simple(1, &size, nullptr), "make a dataspace"}; }

void write_attribute(hid_t owner, const std::string& name, hid_t type, const Handle& space,
                     const void* data) {
  const std::string action = "write the attribute " + name;
  const Handle attribute(H5Acreate2(owner, name.c_str(), type, space.id(), H5P_DEFAULT, H5P_DEFAULT), action);
  checked(H5Awrite(attribute.id(), type, data), action);
}

template <typename T>
hid_t native_type() {
  return std::is_same_v<T, double> ? H5T_NATIVE_DOUBLE : H5T_NATIVE_INT64;
}

/// The dataspaces of some elements in memory and in the file.
std::pair<Handle, Handle> select_elements(const Handle& dataset, hsize_t first, hsize_t count) {
  const std::string action = "take a part of a dataset";
  Handle in_file(H5Dget_space(dataset.id()), action);
  if (checked(H5Sget_simple_extent_npoints(in_file.id()), action) == static_cast<hssize_t>(count)) {
    return {Handle(H5Scopy(in_file.id()), action), std::move(in_file)};
  }
  if (H5Sget_simple_extent_ndims(in_file.id()) != 1) {
    throw Error("cannot " + action + " that has several dimensions");
  }
  checked(H5Sselect_hyperslab(in_file.id(), H5S_SELECT_SET, &first, nullptr, &count, nullptr), action);
  return {vector_space(count), std::move(in_file)};
}

Handle create_dataset(hid_t group, const std::string& name, hid_t type, std::size_t size) {
  const std::string action = "write the dataset " + name;
  const Handle layout = timeless(H5P_DATASET_CREATE);
  if (size > 0) {  // a checksum needs chunks, and equal ones waste no space
    constexpr hsize_t longest_chunk = 1U << 17U;
    const hsize_t chunks = (size + longest_chunk - 1) / longest_chunk;
    const hsize_t chunk = (size + chunks - 1) / chunks;
    checked(H5Pset_chunk(layout.id(), 1, &chunk), action);
    checked(H5Pset_fletcher32(layout.id()), action);
  }
  return {
      H5Dcreate2(group, name.c_str(), type, vector_space(size).id(), H5P_DEFAULT, layout.id(), H5P_DEFAULT),
      action};
}

/// The library would give zeros for a chunk that a damaged index has lost.
void check_storage(hid_t dataset, std::size_t first, std::size_t count) {
  const std::string action = "find the numbers of a dataset";
  const Handle layout(H5Dget_create_plist(dataset), action);
  if (H5Pget_external_count(layout.id()) != 0 || H5Pget_layout(layout.id()) == H5D_VIRTUAL) {
    throw Error("a dataset keeps its numbers in another file");
  }
  hsize_t chunk = 0;
  if (H5Pget_layout(layout.id()) != H5D_CHUNKED || H5Pget_chunk(layout.id(), 1, &chunk) != 1 || chunk == 0) {
    return;
  }
  unsigned flags = 0;
  if (H5Pget_filter_by_id2(layout.id(), H5Z_FILTER_FLETCHER32, &flags, nullptr, nullptr, 0, nullptr,
                           nullptr) < 0) {
    return;  // without checksums, the writer may have meant the gaps
  }
  for (hsize_t start = first - first % chunk; start < first + count; start += chunk) {
    if (hsize_t bytes = 0; H5Dget_chunk_storage_size(dataset, &start, &bytes) < 0 || bytes == 0) {
      throw Error("the file is damaged: a part of a dataset is missing");
    }
  }
}

std::optional<Handle> open_single_attribute(hid_t owner, const std::string& name) {
  const std::string action = "read the attribute " + name;
  if (checked(H5Aexists(owner, name.c_str()), action) == 0) {
    return std::nullopt;
  }
  Handle attribute(H5Aopen(owner, name.c_str(), H5P_DEFAULT), action);
  if (H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute.id()), action).id()) != 1) {
    throw Error("the attribute " + name + " is not a single value");
  }
  return attribute;
}

}  // namespace

Handle::Handle(std::int64_t id, const std::string& action) : id_(checked(id, action)) {}

Handle::~Handle() {
  if (id_ >= 0) {
    H5Idec_ref(id_);
  }
}

Handle file_access() {
  H5dont_atexit();  // its clean-up crashes on a file that a full disk kept from closing
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);  // we report failures ourselves
  Handle access(H5Pcreate(H5P_FILE_ACCESS), "start HDF5");
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 12, 0))
  H5Pset_file_locking(access.id(), false, true);  // locks fail on many clusters' file systems
#endif
  return access;
}

void read_elements(const Handle& dataset, hid_t type, std::size_t first, std::size_t count, void* data) {
  if (count > 0) {
    const auto [in_memory, in_file] = select_elements(dataset, first, count);
    checked(H5Dread(dataset.id(), type, in_memory.id(), in_file.id(), H5P_DEFAULT, data),
            "read a dataset, which is damaged or holds no numbers");
  }
}

void write_elements(const Handle& dataset, hid_t type, std::size_t first, std::size_t count,
                    const void* data) {
  if (count > 0) {
    const auto [in_memory, in_file] = select_elements(dataset, first, count);
    checked(H5Dwrite(dataset.id(), type, in_memory.id(), in_file.id(), H5P_DEFAULT, data), "write a dataset");
  }
}

Node Node::open_file(const std::filesystem::path& path) {
  const Handle access = file_access();
  const Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access.id()),
                    "open the HDF5 file, which is damaged or cut short");
  return Node({H5Gopen2(file.id(), "/", H5P_DEFAULT), "open the root group"});
}

Node Node::create_file(const std::filesystem::path& path) {
  const Handle access = file_access();
  // The format of HDF5 1.8 has checksums on its structure. Without a cache of chunks, a full disk shows in
  // the write, and not when the dataset is closed.
  checked(H5Pset_libver_bounds(access.id(), H5F_LIBVER_V18, H5F_LIBVER_V18), "start HDF5");
  checked(H5Pset_cache(access.id(), 0, 0, 0, 1), "start HDF5");
  const Handle file(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, timeless(H5P_FILE_CREATE).id(), access.id()),
                    "create the file");
  return Node({H5Gopen2(file.id(), "/", H5P_DEFAULT), "open the root group"});
}

bool Node::is_group() const { return H5Iget_type(handle_.id()) == H5I_GROUP; }

std::vector<std::string> Node::child_names() const {
  std::vector<std::string> names;
  const auto add_name = [](hid_t, const char* name, const H5L_info_t*, void* list) -> herr_t {
    try {
      static_cast<std::vector<std::string>*>(list)->emplace_back(name);
      return 0;
    } catch (const std::bad_alloc&) {  // which must not pass through C
      return -1;
    }
  };
  checked(H5Literate(handle_.id(), H5_INDEX_NAME, H5_ITER_INC, nullptr, add_name, &names), "list a group");
  return names;
}

std::optional<Node> Node::find(const std::string& path) const {
  const std::string action = "open " + path;
  const Handle access(H5Pcreate(H5P_LINK_ACCESS), action);
  H5Pset_elink_cb(access.id(), [](auto...) -> herr_t { return -1; }, nullptr);
  Node node({H5Oopen(handle_.id(), ".", access.id()), action});
  for (const auto& part : std::filesystem::path(path).relative_path()) {
    if (part.empty() || part == ".") {
      continue;
    }
    if (!node.is_group() || checked(H5Lexists(node.handle_.id(), part.c_str(), access.id()), action) == 0) {
      return std::nullopt;
    }
    node = Node({H5Oopen(node.handle_.id(), part.c_str(), access.id()), action});
  }
  return node;
}

std::optional<double> Node::number_attribute(const std::string& name) const {
  const auto attribute = open_single_attribute(handle_.id(), name);
  if (!attribute) {
    return std::nullopt;
  }
  double value = 0;
  checked(H5Aread(attribute->id(), H5T_NATIVE_DOUBLE, &value), "read the attribute " + name + " as a number");
  return value;
}

std::optional<std::string> Node::text_attribute(const std::string& name) const {
  const auto attribute = open_single_attribute(handle_.id(), name);
  if (!attribute) {
    return std::nullopt;
  }
  const std::string action = "read the attribute " + name + " as text";
  const Handle type(H5Aget_type(attribute->id()), action);
  if (H5Tget_class(type.id()) != H5T_STRING || H5Tget_size(type.id()) > 65536) {
    throw Error("cannot " + action);
  }
  std::string text;
  if (H5Tis_variable_str(type.id()) > 0) {
    char* characters = nullptr;
    checked(H5Aread(attribute->id(), type.id(), static_cast<void*>(&characters)), action);
    text = characters == nullptr ? "" : characters;
    H5free_memory(characters);
  } else {
    text.resize(H5Tget_size(type.id()));
    checked(H5Aread(attribute->id(), type.id(), text.data()), action);
    text.resize(std::min(text.find('\0'), text.find_last_not_of(' ') + 1));  // C or Fortran padding
  }
  return text;
}

std::size_t Node::element_count() const {
  const std::string action = "find the size of a dataset";
  const Handle space(H5Dget_space(handle_.id()), action);
  return static_cast<std::size_t>(checked(H5Sget_simple_extent_npoints(space.id()), action));
}

template <typename T>
std::vector<T> Node::read_part(std::size_t first, std::size_t count) const {
  allow_child_numbers(count);
  if (const auto shortfall = memory_shortfall(static_cast<double>(count) * sizeof(T))) {
    throw Error("a dataset needs " + *shortfall);
  }
  check_storage(handle_.id(), first, count);
  std::vector<T> values(count);
  read_elements(handle_, native_type<T>(), first, count, values.data());
  return values;
}

template std::vector<double> Node::read_part(std::size_t, std::size_t) const;
template std::vector<std::int64_t> Node::read_part(std::size_t, std::size_t) const;

std::vector<double> Node::read_numbers() const { return read_part<double>(0, element_count()); }

Node Node::add_group(const std::string& name) {
  return Node(
      {H5Gcreate2(handle_.id(), name.c_str(), H5P_DEFAULT, timeless(H5P_GROUP_CREATE).id(), H5P_DEFAULT),
       "write the group " + name});
}

template <typename T>
Node Node::add_dataset(const std::string& name, std::size_t size) {
  return Node(create_dataset(handle_.id(), name, native_type<T>(), size));
}

template <typename T>
void Node::write_part(std::size_t first, const std::vector<T>& values) {
  write_elements(handle_, native_type<T>(), first, values.size(), values.data());
}

template Node Node::add_dataset<double>(const std::string&, std::size_t);
template Node Node::add_dataset<std::int64_t>(const std::string&, std::size_t);
template void Node::write_part(std::size_t, const std::vector<double>&);
template void Node::write_part(std::size_t, const std::vector<std::int64_t>&);

void Node::set_attribute(const std::string& name, double value) {
  write_attribute(handle_.id(), name, H5T_NATIVE_DOUBLE, scalar_space(), &value);
}

void Node::set_attribute(const std::string& name, std::int64_t value) {
  write_attribute(handle_.id(), name, H5T_NATIVE_INT64, scalar_space(), &value);
}

void Node::set_attribute(const std::string& name, std::span<const double> values) {
  write_attribute(handle_.id(), name, H5T_NATIVE_DOUBLE, vector_space(values.size()), values.data());
}

void Node::set_attribute(const std::string& name, std::span<const std::int64_t> values) {
  write_attribute(handle_.id(), name, H5T_NATIVE_INT64, vector_space(values.size()), values.data());
}

void Node::set_attribute(const std::string& name, const std::string& text) {
  const Handle type(H5Tcopy(H5T_C_S1), "make a string type");
  checked(H5Tset_size(type.id(), std::max<std::size_t>(text.size(), 1)), "make a string type");
  checked(H5Tset_strpad(type.id(), H5T_STR_NULLPAD), "make a string type");
  write_attribute(handle_.id(), name, type.id(), scalar_space(), text.c_str());
}

void Node::flush_file() { checked(H5Fflush(handle_.id(), H5F_SCOPE_LOCAL), "finish the file"); }

bool is_hdf5_file(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) {  // looking into a pipe would use up its start
    return false;
  }
  const std::string signature = "\x89HDF\r\n\x1A\n";
  std::string found(signature.size(), '\0');
  std::ifstream stream(path, std::ios::binary);
  // The signature may follow a user block of 512 bytes times a power of two.
  for (std::streamoff at = 0; stream.seekg(at).read(found.data(), std::ssize(found));
       at = std::max<std::streamoff>(512, 2 * at)) {
    if (found == signature) {
      return true;
    }
  }
  return false;
}

}  // namespace hornbeam::hdf5
