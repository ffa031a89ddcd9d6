add_test(NAME "packaging: install and find_package"
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check install ${PROJECT_BINARY_DIR})
# The separate project has to match this build's compiler, and its sanitizers if it has any.
set_tests_properties("packaging: install and find_package" PROPERTIES
                     ENVIRONMENT "CXX=${CMAKE_CXX_COMPILER};CXXFLAGS=${CMAKE_CXX_FLAGS}")

# Only so that the linter knows how to compile it.
add_library(hornbeam_consumer OBJECT EXCLUDE_FROM_ALL consumer/main.cpp)
target_link_libraries(hornbeam_consumer PRIVATE hornbeam)
