cmake_minimum_required(VERSION 3.22)
project(hornbeam VERSION 0.1.0 LANGUAGES C CXX # FindHDF5 needs C
        DESCRIPTION "Beam dynamics with space charge, for electron guns and injectors")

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
include(cmake/units.cmake)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers $<$<BOOL:${HORNBEAM_WERROR}>:-Werror>)
# Nothing reads errno or the floating-point flags. Keeping them would stop GCC from vectorising loops with roots or choices.
add_compile_options(-fno-math-errno -fno-trapping-math -fno-semantic-interposition)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  add_compile_options(-Wno-restrict) # GCC 12 raises it on plain std::string concatenation
elseif(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  add_compile_options(-Wno-deprecated-declarations) # it raises that within std::stable_sort of GCC 12's library
endif()

# What code needs to include the private headers under src/.
add_library(hornbeam_internal INTERFACE)
target_include_directories(hornbeam_internal INTERFACE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(hornbeam_internal INTERFACE fmt::fmt OpenMP::OpenMP_CXX hwy::hwy
                      yaml-cpp::yaml-cpp HDF5::HDF5 Boost::headers ${NLOPT_LIBRARIES} PNG::PNG JPEG::JPEG)

add_library(hornbeam STATIC)
add_library(hornbeam::hornbeam ALIAS hornbeam)
target_compile_features(hornbeam PUBLIC cxx_std_20)
target_include_directories(hornbeam PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(hornbeam PRIVATE hornbeam_internal)

foreach(module core beam space_charge elements tracking io deck api run compare study plot)
  add_library(hornbeam_${module} OBJECT)
  hornbeam_add_folder(hornbeam_${module} src/${module})
  target_link_libraries(hornbeam_${module} PRIVATE hornbeam_internal)
  target_sources(hornbeam PRIVATE $<TARGET_OBJECTS:hornbeam_${module}>)
endforeach()
foreach(language astra gpt impact)
  hornbeam_add_folder(hornbeam_deck src/deck/${language})
endforeach()
foreach(folder grid rings mesh)
  hornbeam_add_folder(hornbeam_space_charge src/space_charge/${folder})
endforeach()
include(cmake/fftw.cmake)
target_compile_definitions(hornbeam_core PRIVATE HORNBEAM_VERSION="${PROJECT_VERSION}")

add_executable(hornbeam_cli)
hornbeam_add_folder(hornbeam_cli src/cli)
set_target_properties(hornbeam_cli PROPERTIES OUTPUT_NAME hornbeam)
target_link_libraries(hornbeam_cli PRIVATE hornbeam hornbeam_internal CLI11::CLI11)
include(cmake/mpi.cmake)

# GCC would turn the copies within loops over lanes into calls, which cost more than so few lanes do.
foreach(module beam elements tracking)
  target_compile_options(hornbeam_${module} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-tree-loop-distribute-patterns>)
endforeach()
foreach(module io deck run compare study plot cli)
  hornbeam_optimise_lightly(hornbeam_${module})
endforeach()

include(cmake/shipped_files.cmake)
include(cmake/python.cmake)
if(SKBUILD)
  include(cmake/wheel.cmake)
elseif(PROJECT_IS_TOP_LEVEL)
  include(cmake/install.cmake)
  include(cmake/debian.cmake)
endif()

if(HORNBEAM_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
  if(TARGET hornbeam_shared)
    add_subdirectory(tests/packaging)
  endif()
endif()
