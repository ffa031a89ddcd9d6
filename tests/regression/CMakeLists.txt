find_package(Python3 COMPONENTS Interpreter QUIET)
set(python_status 1)
if(Python3_FOUND)
  execute_process(
    COMMAND ${Python3_EXECUTABLE} -c
            "import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))"
            beamphysics easygdf pytest yaml
    RESULT_VARIABLE python_status OUTPUT_QUIET ERROR_QUIET)
endif()
if(NOT python_status EQUAL 0)
  message(STATUS "Leaving out tests/regression, which needs Python with tests/requirements.txt")
  return()
endif()

set(environment HORNBEAM_PROGRAM=$<TARGET_FILE:hornbeam_cli> HORNBEAM_PYTHON=${Python3_EXECUTABLE})
if(TARGET hornbeam_python)
  list(APPEND environment PYTHONPATH=${PROJECT_BINARY_DIR}/python)
endif()
if(HORNBEAM_MPI AND MPI_C_FOUND AND MPIEXEC_EXECUTABLE)
  list(APPEND environment HORNBEAM_MPIEXEC=${MPIEXEC_EXECUTABLE})
endif()

set(pytest ${Python3_EXECUTABLE} -B -m pytest -q)
set(all_skipped "\n[0-9]+ skipped(, [0-9]+ (deselected|warnings?))* in ")
file(GLOB test_files CONFIGURE_DEPENDS test_*.py)

# Each test that needs the reference data is one of CTest's, so that it shows by name when it is skipped.
add_custom_command(OUTPUT reference_tests.txt DEPENDS ${test_files} conftest.py VERBATIM
                   COMMAND ${pytest} --collect-only -m reference ${CMAKE_CURRENT_SOURCE_DIR} > reference_tests.txt)
add_custom_target(reference_tests ALL DEPENDS reference_tests.txt)
file(READ reference_tests.cmake.in script)
string(CONFIGURE "${script}" script @ONLY)
file(GENERATE OUTPUT reference_tests.cmake CONTENT "${script}")
set_property(DIRECTORY PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_BINARY_DIR}/reference_tests.cmake)

list(FILTER test_files EXCLUDE REGEX "/test_(astra_|collective_|impact_)?cases.py$") # which have no other tests
foreach(file ${test_files})
  cmake_path(GET file STEM name)
  add_test(NAME "regression: ${name}" COMMAND ${pytest} -m "not reference" ${file})
  set_tests_properties("regression: ${name}" PROPERTIES COST 100 TIMEOUT 900 ENVIRONMENT "${environment}"
                       SKIP_REGULAR_EXPRESSION "${all_skipped}")
endforeach()
