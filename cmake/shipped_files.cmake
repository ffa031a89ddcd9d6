# The files that go with the program in every form: examples, lattices, the deck's schema, and the Python that draws.
# src/cli/shipped_files.cpp finds them from the program's own place.
include(GNUInstallDirs)

set(HORNBEAM_DATA_DIR ${CMAKE_INSTALL_DATADIR}/hornbeam)
file(RELATIVE_PATH data_from_program ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/hornbeam)
target_compile_definitions(hornbeam_cli PRIVATE HORNBEAM_DATA_FROM_PROGRAM="${data_from_program}")

function(hornbeam_install_shipped_files destination)
  install(DIRECTORY examples lattices python/hornbeam/_plot DESTINATION ${destination}
          PATTERN *.expected EXCLUDE PATTERN __pycache__ EXCLUDE PATTERN results EXCLUDE)
  install(DIRECTORY docs DESTINATION ${destination} FILES_MATCHING PATTERN *.schema.json PATTERN images EXCLUDE)
endfunction()

# In the build tree, python/hornbeam has the layout of the wheel, in links to the sources.
set(HORNBEAM_PACKAGE_DIR ${PROJECT_BINARY_DIR}/python/hornbeam)
file(GLOB HORNBEAM_PACKAGE_FILES CONFIGURE_DEPENDS python/hornbeam/*.py python/hornbeam/*.pyi python/hornbeam/py.typed)
file(MAKE_DIRECTORY ${HORNBEAM_PACKAGE_DIR}/bin)
file(CREATE_LINK ../../../hornbeam ${HORNBEAM_PACKAGE_DIR}/bin/hornbeam SYMBOLIC)
foreach(source ${HORNBEAM_PACKAGE_FILES} python/hornbeam/_plot docs examples lattices)
  cmake_path(ABSOLUTE_PATH source)
  cmake_path(GET source FILENAME name)
  file(CREATE_LINK ${source} ${HORNBEAM_PACKAGE_DIR}/${name} SYMBOLIC)
endforeach()
