cmake_minimum_required(VERSION 3.22)
project(hornbeam VERSION 0.1.0 LANGUAGES C CXX) # FindHDF5 needs C

option(HORNBEAM_BUILD_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(HORNBEAM_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(cmake/dependencies.cmake)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers -fno-math-errno -fno-semantic-interposition
                    $<$<BOOL:${HORNBEAM_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  add_compile_options(-Wno-restrict) # GCC 12 raises it on plain std::string concatenation
endif()

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER library_sources EXCLUDE REGEX "/src/cli/[^/]*$")
add_library(hornbeam STATIC ${library_sources})
add_library(hornbeam::hornbeam ALIAS hornbeam)
target_compile_features(hornbeam PUBLIC cxx_std_20)
target_include_directories(hornbeam PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
set_source_files_properties(src/core/version.cpp PROPERTIES
                            COMPILE_DEFINITIONS HORNBEAM_VERSION="${PROJECT_VERSION}")

# What code needs to include the private headers under src/.
add_library(hornbeam_internal INTERFACE)
target_include_directories(hornbeam_internal INTERFACE ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(hornbeam_internal INTERFACE fmt::fmt OpenMP::OpenMP_CXX hwy::hwy
                      yaml-cpp::yaml-cpp HDF5::HDF5 Boost::headers)
target_link_libraries(hornbeam PRIVATE hornbeam_internal)

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.cpp)
add_executable(hornbeam_cli ${cli_sources})
set_target_properties(hornbeam_cli PROPERTIES OUTPUT_NAME hornbeam)
target_link_libraries(hornbeam_cli PRIVATE hornbeam hornbeam_internal CLI11::CLI11)

if(HORNBEAM_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
