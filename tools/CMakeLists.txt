# One folder a program, each with a CMakeLists.txt of its own.
file(GLOB PROGRAM_LISTS CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(list ${PROGRAM_LISTS})
    get_filename_component(folder ${list} DIRECTORY)
    add_subdirectory(${folder})
endforeach()
