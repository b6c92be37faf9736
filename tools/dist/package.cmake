# cmake --build build --target package

function(ask_git variable fallback)
    execute_process(COMMAND git ${ARGN} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
                    OUTPUT_VARIABLE answer OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    if(NOT answer)
        set(answer "${fallback}")
    endif()
    set(${variable} "${answer}" PARENT_SCOPE)
endfunction()

# Whoever builds it maintains it; if git does not know them, the author of the last commit does.
ask_git(author_name "Unknown builder" log -1 --format=%an)
ask_git(author_email "builder@coldlfs.example" log -1 --format=%ae)
ask_git(name "${author_name}" config user.name)
ask_git(email "${author_email}" config user.email)
string(TIMESTAMP now "%a, %d %b %Y %H:%M:%S +0000" UTC)
ask_git(date "${now}" log -1 --format=%cD)
set(CPACK_PACKAGE_CONTACT "${name} <${email}>")
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/changelog
     "coldlfs (${PROJECT_VERSION}) unstable; urgency=medium\n\n"
     "  * Built from the source tree, whose git log lists the changes.\n\n"
     " -- ${CPACK_PACKAGE_CONTACT}  ${date}\n")

set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE
    GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "archival file system that lets its hard disks sleep")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "coldlfs joins many hard disks into one log-structured FUSE file system.
Writes go to one disk at a time and names are kept on the system disk,
so the others can stay spun down. Data is checksummed, and can be
protected by parity.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION admin)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "fuse3, mount")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS bash-completion)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/debian/*)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_SOURCE_DIR}/unmerge.cmake)
include(CPack)
