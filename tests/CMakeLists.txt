include(Catch)

# .ci/sanitize sets this, and gives the sanitisers' flags in CMAKE_CXX_FLAGS.
option(HORNBEAM_FUZZ "Link fuzz_readers with Clang's libFuzzer" OFF)

# Shared with the benchmark, whose scalar direct sum has to be fully optimised.
add_library(hornbeam_test_fields STATIC support/reference_fields.cpp support/test_beams.cpp)
target_include_directories(hornbeam_test_fields PUBLIC .)
target_link_libraries(hornbeam_test_fields PUBLIC hornbeam hornbeam_internal)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
list(FILTER support_sources EXCLUDE REGEX "/(reference_fields|test_beams).cpp$")
add_library(hornbeam_test_support OBJECT ${support_sources})
target_link_libraries(hornbeam_test_support PUBLIC hornbeam_test_fields Catch2::Catch2)
target_compile_definitions(hornbeam_test_support PUBLIC CATCH2_MAJOR=${Catch2_VERSION_MAJOR})
if(HORNBEAM_FUZZ) # sanitised, Catch2 takes minutes to optimise
  target_compile_options(hornbeam_test_support PUBLIC -O0 PRIVATE -fno-sanitize=all)
  target_compile_options(hornbeam_test_fields PRIVATE -O3 -fno-sanitize=all)
else()
  target_compile_options(hornbeam_test_support PUBLIC -O1) # halves the time that Catch2's macros take to build
endif()

add_custom_target(sanitised_programs) # all that .ci/sanitize builds

# One test program for each module.
foreach(module core beam space_charge elements tracking io deck api)
  add_executable(test_${module})
  hornbeam_add_folder(test_${module} ${module})
  target_link_libraries(test_${module} PRIVATE hornbeam_test_support)
  # Catch2 2 succeeds when it finds no test of a name, as happens to one that holds a semicolon.
  set(properties ENVIRONMENT HORNBEAM_SOURCE_DIR=${PROJECT_SOURCE_DIR} FAIL_REGULAR_EXPRESSION "No test cases matched")
  catch_discover_tests(test_${module} TEST_PREFIX "${module}: " PROPERTIES ${properties})
  get_target_property(sources test_${module} SOURCES)
  foreach(source ${sources})
    file(STRINGS ${source} needs_data REGEX "reference_data\\(")
    if(needs_data)
      catch_discover_tests(test_${module} TEST_PREFIX "${module}: " TEST_SPEC [reference] PROPERTIES ${properties}
                           LABELS reference SKIP_REGULAR_EXPRESSION "no reference data")
      break()
    endif()
  endforeach()
  add_dependencies(sanitised_programs test_${module})
endforeach()

add_executable(solver_bench)
hornbeam_add_folder(solver_bench bench/solver)
target_link_libraries(solver_bench PRIVATE hornbeam_test_fields)

add_subdirectory(fuzz)
add_subdirectory(regression)
