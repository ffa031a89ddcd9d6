# The extension of the Python package, which can then be imported with PYTHONPATH=build/python.
set(HORNBEAM_BUILD_PYTHON AUTO CACHE STRING
    "Build the Python extension: ON, OFF, or AUTO for with the tests, where Python has its headers and nanobind")

if(HORNBEAM_BUILD_PYTHON STREQUAL AUTO)
  # An ordinary Python cannot load an extension that needs a sanitizer's library.
  if(NOT HORNBEAM_BUILD_TESTS OR CMAKE_CXX_FLAGS MATCHES "-fsanitize")
    return()
  endif()
elseif(NOT HORNBEAM_BUILD_PYTHON)
  return()
endif()

if(Python3_EXECUTABLE) # the one that runs the tests
  set(Python_EXECUTABLE ${Python3_EXECUTABLE})
endif()
find_package(Python 3.11 COMPONENTS Interpreter Development.Module QUIET)
if(Python_FOUND)
  execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_hint
                  OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  find_package(nanobind CONFIG QUIET HINTS "${nanobind_hint}")
endif()
if(NOT nanobind_FOUND)
  set(needs "Python 3.11 with its headers (Debian: python3-dev) and nanobind (pip install nanobind)")
  if(NOT HORNBEAM_BUILD_PYTHON STREQUAL AUTO)
    message(FATAL_ERROR "The Python extension needs ${needs}")
  endif()
  message(STATUS "Leaving out the Python extension, which needs ${needs}")
  return()
endif()

nanobind_add_module(hornbeam_python NB_SUPPRESS_WARNINGS)
hornbeam_add_folder(hornbeam_python src/python)
target_link_libraries(hornbeam_python PRIVATE hornbeam hornbeam_internal)
set_target_properties(hornbeam_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${HORNBEAM_PACKAGE_DIR})
if(TARGET nanobind-static) # its warnings are not ours, and one unit compiles in a third of the time
  target_compile_options(nanobind-static PRIVATE -w)
  set_target_properties(nanobind-static PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()
