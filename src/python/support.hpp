#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "deck/document.hpp"
#include "hornbeam/space_charge/field_solver.hpp"

// What the parts of the extension share. python/hornbeam/_core.pyi has the types of all that they bind.
namespace hornbeam::python {

namespace nb = nanobind;

void bind_decks(nb::module_& module);
void bind_fields(nb::module_& module);
void bind_results(nb::module_& module);

/// For as long as it lives, other Python threads run, and this one's OpenMP regions have `threads` threads.
class NativeWork {
 public:
  explicit NativeWork(std::optional<int> threads = {});
  NativeWork(const NativeWork&) = delete;
  NativeWork& operator=(const NativeWork&) = delete;
  ~NativeWork();

 private:
  int earlier_threads_;
  std::optional<nb::gil_scoped_release> release_;
};

/// Calls `work`, which must not touch Python's objects.
template <typename Work>
auto natively(const Work& work, std::optional<int> threads = {}) {
  const NativeWork native(threads);
  return work();
}

using Numbers = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Vectors = nb::ndarray<const double, nb::shape<-1, 3>, nb::c_contig, nb::device::cpu>;

Vec3Array from_python(const Vectors& vectors);

/// Bytes that are not UTF-8, as a message may quote from a damaged file, are replaced.
nb::str to_python(std::string_view text);
nb::list to_python(const std::vector<std::string>& texts);
nb::object to_python(const std::vector<double>& values);
/// E and B, each of the shape (n, 3).
nb::tuple to_python(const Fields& fields);
nb::object tree_to_python(const Node& node);

}  // namespace hornbeam::python
