#pragma once

#include <exception>
#include <mutex>

#include "elements/element_type.hpp"
#include "hornbeam/api/lattice.hpp"
#include "hornbeam/beam/bunch.hpp"

namespace hornbeam {

/// The first exception from a program's field, which may not leave the thread that called it.
class FieldFailure {
 public:
  /// To be called in a handler.
  void keep();
  void rethrow_if_any();

 private:
  std::mutex mutex_;
  std::exception_ptr first_;
};

/// The type that builds `element` for a beam of `species`. Refers to `element` and `failure`.
ElementType custom_type(const CustomElement& element, const Species& species, FieldFailure& failure);

}  // namespace hornbeam
