# Without libFuzzer, the program replays the inputs in corpus/, and so keeps every finding as a test.
add_executable(fuzz_readers)
hornbeam_add_folder(fuzz_readers ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(fuzz_readers PRIVATE hornbeam hornbeam_internal)
hornbeam_optimise_lightly(fuzz_readers)
add_dependencies(sanitised_programs fuzz_readers)

if(HORNBEAM_FUZZ)
  target_compile_definitions(fuzz_readers PRIVATE HORNBEAM_FUZZ)
  target_link_options(fuzz_readers PRIVATE -fsanitize=fuzzer)
  foreach(module core io deck)
    target_compile_options(hornbeam_${module} PRIVATE -fsanitize=fuzzer-no-link)
  endforeach()
  target_compile_options(hornbeam_deck PRIVATE -O0) # takes a third of the time to build
  # Sanitised kernels are slow to compile, so they are made for this machine's instruction set only.
  target_compile_options(hornbeam_space_charge PRIVATE -march=native -ffp-contract=off -DHWY_COMPILE_ONLY_STATIC)
  # No Catch2 test or fuzz target uses these modules.
  get_target_property(objects hornbeam SOURCES)
  list(FILTER objects EXCLUDE REGEX "hornbeam_(compare|study|plot)")
  set_target_properties(hornbeam PROPERTIES SOURCES "${objects}")
else()
  file(GLOB targets CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/corpus corpus/*)
  foreach(target ${targets})
    add_test(NAME "fuzz: ${target}" COMMAND fuzz_readers --target=${target} ${CMAKE_CURRENT_SOURCE_DIR}/corpus/${target})
  endforeach()
endif()
