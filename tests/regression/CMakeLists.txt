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

file(GLOB test_files CONFIGURE_DEPENDS test_*.py)
foreach(file ${test_files})
  cmake_path(GET file STEM name)
  add_test(NAME "regression: ${name}" COMMAND ${Python3_EXECUTABLE} -B -m pytest -q ${file})
  # A file that needs the shared folder shows as skipped where that is absent.
  set_tests_properties("regression: ${name}" PROPERTIES COST 100 TIMEOUT 900 ENVIRONMENT "${environment}"
                       SKIP_REGULAR_EXPRESSION "\n[0-9]+ skipped in ")
endforeach()
