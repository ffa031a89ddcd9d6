# Everything is looked for before the first complaint, so that one message names all that is missing or too old.
set(unmet_needs "")

macro(hornbeam_need description least found)
  if("${found}" VERSION_LESS ${least})
    string(APPEND unmet_needs "\n  ${description} is too old: found ${found}, need ${least}")
  endif()
endmacro()

# The version is judged here, since some packages refuse to stand in for an earlier one.
macro(hornbeam_find description least name)
  find_package(${name} ${ARGN} QUIET)
  if(NOT ${name}_FOUND)
    string(APPEND unmet_needs "\n  ${description} is missing: need ${least}")
  elseif(${name}_VERSION)
    hornbeam_need("${description}" ${least} "${${name}_VERSION}")
  endif()
endmacro()

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  hornbeam_need("GCC (choose another with CXX, and remove build/)" 11 ${CMAKE_CXX_COMPILER_VERSION})
elseif(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  hornbeam_need("Clang (choose another with CXX, and remove build/)" 14 ${CMAKE_CXX_COMPILER_VERSION})
endif()
hornbeam_find("Boost, headers only (Debian: libboost-dev)" 1.71 Boost CONFIG)
hornbeam_find("CLI11 (Debian: libcli11-dev)" 2 CLI11)
hornbeam_find("fmt (Debian: libfmt-dev)" 8 fmt)
hornbeam_find("HDF5 (Debian: libhdf5-dev)" 1.10.2 HDF5 COMPONENTS C)
hornbeam_find("Highway (Debian: libhwy-dev)" 1.0 hwy)
hornbeam_find("NLopt (Debian: libnlopt-dev)" 2.6 NLopt CONFIG)
hornbeam_find("OpenMP (part of GCC, and for Clang in Debian: libomp-dev)" 4.5 OpenMP COMPONENTS CXX)
hornbeam_find("yaml-cpp (Debian: libyaml-cpp-dev)" 0.7 yaml-cpp)
if(HORNBEAM_BUILD_TESTS)
  hornbeam_find("Catch2, for the tests (Debian: libcatch2-dev or catch2)" 2.13 Catch2)
endif()
if(unmet_needs)
  message(FATAL_ERROR "Hornbeam cannot be built yet:${unmet_needs}\n"
                      "Install that version or a later one, and add its folder to CMAKE_PREFIX_PATH.")
endif()

# yaml-cpp has a namespaced target from version 0.8.
if(NOT TARGET yaml-cpp::yaml-cpp)
  add_library(yaml-cpp::yaml-cpp ALIAS yaml-cpp)
endif()
