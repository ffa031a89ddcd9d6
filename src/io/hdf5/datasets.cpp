#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/memory.hpp"
#include "io/hdf5/child_reader.hpp"
#include "io/hdf5/library.hpp"

namespace hornbeam::hdf5 {
namespace {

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
  return {space_of({count}), std::move(in_file)};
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

void check_filters(hid_t dataset) {
  const Handle layout(H5Dget_create_plist(dataset), "find the filters of a dataset");
  for (int i = 0; i < H5Pget_nfilters(layout.id()); ++i) {
    std::array<char, 41> name{};
    unsigned flags = 0;
    const H5Z_filter_t filter = H5Pget_filter2(layout.id(), static_cast<unsigned>(i), &flags, nullptr,
                                               nullptr, name.size() - 1, name.data(), nullptr);
    if (filter >= 0 && H5Zfilter_avail(filter) <= 0) {
      std::ranges::replace_if(name, [](char c) { return c != 0 && (c < ' ' || c > '~'); }, '?');
      throw Error(
          fmt::format("a dataset needs the HDF5 filter '{}' (number {}), which is not installed", name.data(),
                      filter),
          "Write the file with gzip or without compression, or name the folder of the filter's plugin "
          "in HDF5_PLUGIN_PATH.");
    }
  }
}

}  // namespace

std::vector<std::size_t> Node::shape() const {
  const std::string action = "find the shape of a dataset";
  std::vector<hsize_t> sizes(H5S_MAX_RANK);
  const Handle space(H5Dget_space(handle_.id()), action);
  const int rank = checked(H5Sget_simple_extent_dims(space.id(), sizes.data(), nullptr), action);
  return {sizes.begin(), sizes.begin() + rank};
}

std::size_t Node::element_count() const {
  const std::string action = "find the size of a dataset";
  const Handle space(H5Dget_space(handle_.id()), action);
  return static_cast<std::size_t>(checked(H5Sget_simple_extent_npoints(space.id()), action));
}

template <typename T>
std::vector<T> Node::read_part(std::size_t first, std::size_t count) const {
  allow_child_numbers(std::is_same_v<T, Complex> ? 2 * count : count);
  if (const auto shortfall = memory_shortfall(static_cast<double>(count) * sizeof(T))) {
    throw Error("a dataset needs " + *shortfall);
  }
  check_storage(handle_.id(), first, count);
  if (count == 0) {
    return {};
  }
  const std::string action = "read a dataset, which is damaged or holds no numbers";
  return read_values<T>({H5Dget_type(handle_.id()), action}, count, action, [&](hid_t type, void* target) {
    const auto [in_memory, in_file] = select_elements(handle_, first, count);
    const herr_t status = H5Dread(handle_.id(), type, in_memory.id(), in_file.id(), H5P_DEFAULT, target);
    if (status < 0) {  // not sooner, since the writer may have passed over an optional filter
      check_filters(handle_.id());
    }
    return status;
  });
}

template <typename T>
Node Node::add_dataset(const std::string& path, const std::vector<std::size_t>& shape, Storage storage) {
  const std::string action = "write the dataset " + path;
  const Handle layout = timeless(H5P_DATASET_CREATE);
  // A checksum needs chunks, and equal ones waste no space.
  if (const hsize_t size = shape.front(); storage == Storage::checksummed && size > 0) {
    constexpr hsize_t longest_chunk = 1U << 17U;
    const hsize_t chunks = (size + longest_chunk - 1) / longest_chunk;
    const hsize_t chunk = (size + chunks - 1) / chunks;
    checked(H5Pset_chunk(layout.id(), 1, &chunk), action);
    checked(H5Pset_fletcher32(layout.id()), action);
  }
  if (const auto slash = path.find('/'); slash != std::string::npos) {
    std::optional<Node> group = find(path.substr(0, slash));
    return (group ? std::move(*group) : add_group(path.substr(0, slash)))
        .add_dataset<T>(path.substr(slash + 1), shape, storage);
  }
  return Node({H5Dcreate2(handle_.id(), path.c_str(), native_type<T>().id(),
                          space_of({shape.begin(), shape.end()}).id(), H5P_DEFAULT, layout.id(), H5P_DEFAULT),
               action});
}

template <typename T>
void Node::write_part(std::size_t first, const std::vector<T>& values) {
  if (!values.empty()) {
    const auto [in_memory, in_file] = select_elements(handle_, first, values.size());
    checked(H5Dwrite(handle_.id(), native_type<T>().id(), in_memory.id(), in_file.id(), H5P_DEFAULT,
                     values.data()),
            "write a dataset");
  }
}

#define HORNBEAM_DATASETS_OF(T)                                                                     \
  template std::vector<T> Node::read_part(std::size_t, std::size_t) const;                          \
  template Node Node::add_dataset<T>(const std::string&, const std::vector<std::size_t>&, Storage); \
  template void Node::write_part(std::size_t, const std::vector<T>&);
HORNBEAM_DATASETS_OF(double)
HORNBEAM_DATASETS_OF(std::int64_t)
HORNBEAM_DATASETS_OF(std::uint64_t)
HORNBEAM_DATASETS_OF(Complex)
HORNBEAM_DATASETS_OF(char)

}  // namespace hornbeam::hdf5
