# One folder a program, each with a CMakeLists.txt of its own. dist/ installs them, so it is last.
file(GLOB PROGRAM_LISTS CONFIGURE_DEPENDS */CMakeLists.txt)
list(FILTER PROGRAM_LISTS EXCLUDE REGEX "/dist/CMakeLists.txt$")
foreach(list ${PROGRAM_LISTS})
    get_filename_component(folder ${list} DIRECTORY)
    add_subdirectory(${folder})
endforeach()
add_subdirectory(dist)
