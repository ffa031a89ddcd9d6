#include "python/support.hpp"

#include <H5pubconf.h>
#include <omp.h>

#include <memory>

namespace hornbeam::python {
namespace {

#ifdef H5_HAVE_THREADSAFE
constexpr bool hdf5_has_own_lock = true;
#else
constexpr bool hdf5_has_own_lock = false;  // the GIL then has to serve as its lock
#endif

nb::object owning_array(std::vector<double> values, std::initializer_list<std::size_t> shape) {
  auto kept = std::make_unique<std::vector<double>>(std::move(values));
  const nb::capsule owner(kept.get(),
                          [](void* data) noexcept { delete static_cast<std::vector<double>*>(data); });
  return nb::cast(nb::ndarray<nb::numpy, double>(kept.release()->data(), shape, owner));
}

nb::object vector_rows(const Vec3Array& vectors) {
  std::vector<double> rows;
  rows.reserve(3 * vectors.size());
  for (std::size_t i = 0; i < vectors.size(); ++i) {
    rows.insert(rows.end(), {vectors.x[i], vectors.y[i], vectors.z[i]});
  }
  return owning_array(std::move(rows), {vectors.size(), 3});
}

}  // namespace

NativeWork::NativeWork(std::optional<int> threads) : earlier_threads_(omp_get_max_threads()) {
  constexpr int most_threads = 1024;
  if (threads && (*threads < 1 || *threads > most_threads)) {
    throw InputError({"threads"}, std::to_string(*threads) + " is out of range",
                     "Give a number from 1 to 1024.");
  }
  omp_set_num_threads(threads.value_or(earlier_threads_));
  if (hdf5_has_own_lock) {
    release_.emplace();
  }
}

NativeWork::~NativeWork() { omp_set_num_threads(earlier_threads_); }

Vec3Array from_python(const Vectors& vectors) {
  Vec3Array result;
  result.resize(vectors.shape(0));
  for (std::size_t i = 0; i < result.size(); ++i) {
    result.set(i, {vectors(i, 0), vectors(i, 1), vectors(i, 2)});
  }
  return result;
}

nb::str to_python(std::string_view text) {
  PyObject* decoded = PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "replace");
  if (decoded == nullptr) {
    throw nb::python_error();
  }
  return nb::steal<nb::str>(decoded);
}

nb::list to_python(const std::vector<std::string>& texts) {
  nb::list list;
  for (const std::string& text : texts) {
    list.append(to_python(text));
  }
  return list;
}

nb::object to_python(const std::vector<double>& values) { return owning_array(values, {values.size()}); }

nb::tuple to_python(const Fields& fields) {
  return nb::make_tuple(vector_rows(fields.electric), vector_rows(fields.magnetic));
}

nb::object tree_to_python(const Node& node) {
  if (node.kind == Node::Kind::map) {
    nb::dict map;
    for (const Node& child : node.children) {
      map[to_python(child.key)] = tree_to_python(child);
    }
    return map;
  }
  if (node.kind == Node::Kind::list) {
    nb::list list;
    for (const Node& child : node.children) {
      list.append(tree_to_python(child));
    }
    return list;
  }
  return node.kind == Node::Kind::scalar ? nb::object(to_python(node.text)) : nb::none();
}

}  // namespace hornbeam::python
