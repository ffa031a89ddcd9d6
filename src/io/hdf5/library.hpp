#pragma once

#include <hdf5.h>

#include <type_traits>

#include "io/hdf5/hdf5.hpp"

// What the parts of Node share. Nothing else includes the library's header.
namespace hornbeam::hdf5 {

static_assert(std::is_same_v<hid_t, std::int64_t>);

template <typename Status>
Status checked(Status status, const std::string& action) {
  if (status < 0) {
    throw Error("cannot " + action);
  }
  return status;
}

inline Handle timeless(hid_t property_class) {
  Handle properties(H5Pcreate(property_class), "start HDF5");
  checked(H5Pset_obj_track_times(properties.id(), false), "start HDF5");
  return properties;
}

/// An empty shape is a scalar's.
inline Handle space_of(const std::vector<hsize_t>& shape) {
  return {H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr), "make a dataspace"};
}

template <typename T>
Handle native_type() {
  const std::string action = "make a type";
  if constexpr (std::is_same_v<T, Complex>) {
    Handle type(H5Tcreate(H5T_COMPOUND, sizeof(Complex)), action);
    checked(H5Tinsert(type.id(), "r", 0, H5T_NATIVE_DOUBLE), action);
    checked(H5Tinsert(type.id(), "i", sizeof(double), H5T_NATIVE_DOUBLE), action);
    return type;
  } else if constexpr (std::is_same_v<T, double>) {
    return {H5Tcopy(H5T_NATIVE_DOUBLE), action};
  } else if constexpr (std::is_same_v<T, std::uint32_t>) {
    return {H5Tcopy(H5T_NATIVE_UINT32), action};
  } else if constexpr (std::is_same_v<T, std::uint64_t>) {
    return {H5Tcopy(H5T_NATIVE_UINT64), action};
  } else {
    return {H5Tcopy(std::is_same_v<T, char> ? H5T_NATIVE_UINT8 : H5T_NATIVE_INT64), action};
  }
}

/// `read(type, target)` fills `count` values that are stored as `stored`.
template <typename T, typename Read>
std::vector<T> read_values(const Handle& stored, std::size_t count, const std::string& action,
                           const Read& read) {
  if constexpr (std::is_same_v<T, Complex>) {
    if (H5Tget_class(stored.id()) != H5T_COMPOUND) {
      const std::vector<double> reals = read_values<double>(stored, count, action, read);
      return {reals.begin(), reals.end()};
    }
    // The library would pass over members of other names, and leave zeros.
    if (H5Tget_member_index(stored.id(), "r") < 0 || H5Tget_member_index(stored.id(), "i") < 0) {
      throw Error("cannot read complex values whose parts are not called r and i");
    }
  }
  std::vector<T> values(count);
  checked(read(native_type<T>().id(), values.data()), action);
  return values;
}

}  // namespace hornbeam::hdf5
