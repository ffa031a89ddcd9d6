find_package(Boost 1.71 REQUIRED CONFIG)
find_package(CLI11 2 REQUIRED)
find_package(fmt 8 REQUIRED)
find_package(HDF5 REQUIRED COMPONENTS C)
find_package(hwy 1 REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(yaml-cpp REQUIRED)

# yaml-cpp has a namespaced target from version 0.8.
if(NOT TARGET yaml-cpp::yaml-cpp)
  add_library(yaml-cpp::yaml-cpp ALIAS yaml-cpp)
endif()
