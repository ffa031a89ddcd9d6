# Every library is looked for before the first complaint, so that one message names all that are missing.
set(missing_libraries "")
macro(hornbeam_find description name)
  find_package(${name} ${ARGN} QUIET)
  if(NOT ${name}_FOUND)
    string(APPEND missing_libraries "\n  ${description}")
  endif()
endmacro()

hornbeam_find("Boost 1.71, headers only (Debian: libboost-dev)" Boost 1.71 CONFIG)
hornbeam_find("CLI11 2 (Debian: libcli11-dev)" CLI11 2)
hornbeam_find("fmt 8 (Debian: libfmt-dev)" fmt 8)
hornbeam_find("HDF5 1.10 (Debian: libhdf5-dev)" HDF5 COMPONENTS C)
hornbeam_find("Highway 1.0 (Debian: libhwy-dev)" hwy 1)
hornbeam_find("OpenMP (part of GCC; for Clang, Debian: libomp-dev)" OpenMP COMPONENTS CXX)
hornbeam_find("yaml-cpp 0.7 (Debian: libyaml-cpp-dev)" yaml-cpp)
if(HORNBEAM_BUILD_TESTS)
  hornbeam_find("Catch2 2 or 3 (Debian: libcatch2-dev or catch2), unless -DHORNBEAM_BUILD_TESTS=OFF" Catch2)
endif()
if(missing_libraries)
  message(FATAL_ERROR "Hornbeam needs these libraries, in the version given or later:${missing_libraries}\n"
                      "Install them, or add the folders that hold them to CMAKE_PREFIX_PATH.")
endif()

# yaml-cpp has a namespaced target from version 0.8.
if(NOT TARGET yaml-cpp::yaml-cpp)
  add_library(yaml-cpp::yaml-cpp ALIAS yaml-cpp)
endif()
