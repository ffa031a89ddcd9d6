# What `cmake --install` and the Debian package hold.
include(CMakePackageConfigHelpers)

# The installed library is a shared one, so that a project that uses it need not find HDF5 and the rest.
get_target_property(library_objects hornbeam SOURCES)
add_library(hornbeam_shared SHARED ${library_objects})
target_compile_features(hornbeam_shared PUBLIC cxx_std_20)
target_link_libraries(hornbeam_shared PRIVATE hornbeam_internal)
set_target_properties(hornbeam_shared PROPERTIES OUTPUT_NAME hornbeam EXPORT_NAME hornbeam VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
set_target_properties(hornbeam_shared hornbeam_cli PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

install(TARGETS hornbeam_cli)
install(TARGETS hornbeam_shared EXPORT hornbeam INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/hornbeam TYPE INCLUDE)
hornbeam_install_shipped_files(${HORNBEAM_DATA_DIR})
install(FILES README.md CONTRIBUTING.md CITATION.cff TYPE DOC)
install(FILES LICENSE TYPE DOC RENAME copyright)
install(DIRECTORY docs TYPE DOC)

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/hornbeam)
install(EXPORT hornbeam NAMESPACE hornbeam:: FILE hornbeamConfig.cmake DESTINATION ${config_dir})
write_basic_package_version_file(hornbeamConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/hornbeamConfigVersion.cmake DESTINATION ${config_dir})
