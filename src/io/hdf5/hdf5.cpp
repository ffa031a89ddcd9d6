#include "io/hdf5/hdf5.hpp"

#include <algorithm>
#include <fstream>

#include "io/hdf5/library.hpp"

namespace hornbeam::hdf5 {
namespace {

std::recursive_mutex one_thread;  // not every build of the library has a lock of its own

Handle file_access() {
  H5dont_atexit();  // its clean-up crashes on a file that a full disk kept from closing
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);  // we report failures ourselves
  Handle access(H5Pcreate(H5P_FILE_ACCESS), "start HDF5");
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 12, 0))
  H5Pset_file_locking(access.id(), false, true);  // locks fail on many clusters' file systems
#endif
  return access;
}

Handle writing_access() {
  Handle access = file_access();
  // The format of HDF5 1.8 has checksums on its structure. Without caches, a full disk shows in
  // the write, and not when the dataset is closed.
  checked(H5Pset_libver_bounds(access.id(), H5F_LIBVER_V18, H5F_LIBVER_V18), "start HDF5");
  checked(H5Pset_cache(access.id(), 0, 0, 0, 1), "start HDF5");
  checked(H5Pset_sieve_buf_size(access.id(), 0), "start HDF5");
  return access;
}

}  // namespace

Handle::Handle(std::int64_t id, const std::string& action) : id_(checked(id, action)) {}

Handle::~Handle() {
  if (id_ >= 0) {
    H5Idec_ref(id_);
  }
}

Node::Node(Handle handle) : use_(one_thread), handle_(std::move(handle)) {}

Node Node::open_file(const std::filesystem::path& path) {
  const std::scoped_lock use(one_thread);
  const Handle access = file_access();
  const Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access.id()),
                    "open the HDF5 file, which is damaged or cut short");
  return Node({H5Gopen2(file.id(), "/", H5P_DEFAULT), "open the root group"});
}

Node Node::create_file(const std::filesystem::path& path) {
  const std::scoped_lock use(one_thread);
  const Handle access = writing_access();
  const Handle file(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, timeless(H5P_FILE_CREATE).id(), access.id()),
                    "create the file");
  return Node({H5Gopen2(file.id(), "/", H5P_DEFAULT), "open the root group"});
}

Node Node::extend_file(const std::filesystem::path& path) {
  const std::scoped_lock use(one_thread);
  const Handle file(H5Fopen(path.c_str(), H5F_ACC_RDWR, writing_access().id()), "add to the file");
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

Node Node::open(const std::string& path) const {
  std::optional<Node> node = find(path);
  if (!node) {
    throw Error(path + " is missing");
  }
  return std::move(*node);
}

Node Node::add_group(const std::string& name) {
  return Node(
      {H5Gcreate2(handle_.id(), name.c_str(), H5P_DEFAULT, timeless(H5P_GROUP_CREATE).id(), H5P_DEFAULT),
       "write the group " + name});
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
