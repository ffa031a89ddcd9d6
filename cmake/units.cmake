# A module's sources are compiled as one unit, which is several times quicker than one by one, since the time
# goes into the headers and templates that they share. Private names must therefore differ within a module.
set(HORNBEAM_COMPILE_APART "^$" CACHE STRING "Regular expression for the sources to compile one by one")

# Gives `target` the sources in `folder` and its subfolders, as one unit. A later call for a subfolder makes that
# a unit of its own. Those in mpi/ are left to mpi.cmake.
function(hornbeam_add_folder target folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  list(FILTER sources EXCLUDE REGEX "/mpi/[^/]*$")
  target_sources(${target} PRIVATE ${sources})
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  cmake_path(GET folder FILENAME group)
  foreach(source ${sources})
    # Highway includes such a file again for each instruction set.
    file(STRINGS ${source} includes_itself REGEX "foreach_target\\.h")
    if(NOT includes_itself AND NOT source MATCHES "${HORNBEAM_COMPILE_APART}")
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endif()
  endforeach()
endfunction()

# For code that takes longer to compile than to run.
function(hornbeam_optimise_lightly target)
  target_compile_options(${target} PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
endfunction()
