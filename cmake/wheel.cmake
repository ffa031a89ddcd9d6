# What a wheel holds: the Python package, with the program and its files inside.
install(FILES ${HORNBEAM_PACKAGE_FILES} DESTINATION hornbeam)
install(TARGETS hornbeam_python hornbeam_cli LIBRARY DESTINATION hornbeam RUNTIME DESTINATION hornbeam/bin)
hornbeam_install_shipped_files(hornbeam)
# Libraries from outside the system's folders, as in a conda environment, must still be found.
set_target_properties(hornbeam_python hornbeam_cli PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
