add_test(NAME "packaging: install and find_package"
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check install ${PROJECT_BINARY_DIR})
# The separate project has to match this build's compiler, and its sanitizers if it has any.
set_tests_properties("packaging: install and find_package" PROPERTIES
                     ENVIRONMENT "CXX=${CMAKE_CXX_COMPILER};CXXFLAGS=${CMAKE_CXX_FLAGS}")

add_test(NAME "packaging: a library that is too old is named"
         COMMAND ${CMAKE_COMMAND} -S ${PROJECT_SOURCE_DIR} -B too_old -Dfmt_DIR=${CMAKE_CURRENT_SOURCE_DIR}/old_fmt)
set_tests_properties("packaging: a library that is too old is named" PROPERTIES
                     PASS_REGULAR_EXPRESSION "fmt [^\n]* is too old: found 7.1.3, need 8")

# Only so that the linter knows how to compile them.
add_library(hornbeam_consumer OBJECT EXCLUDE_FROM_ALL ../release/program/main.cpp ../../examples/plasma_lens/main.cpp)
target_link_libraries(hornbeam_consumer PRIVATE hornbeam)
