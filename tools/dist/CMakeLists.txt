# What cmake --install puts where, and the Debian package of the same files.

# mount(8) looks for its helpers in /sbin alone, which is /usr/sbin on Debian 12.
if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT)
    set(CMAKE_INSTALL_PREFIX /usr CACHE PATH "Where to install" FORCE)
endif()

install(TARGETS mkfs.coldlfs mount.coldlfs fsck.coldlfs DESTINATION sbin)
install(TARGETS lfsctl DESTINATION bin)
install(PROGRAMS scrub-due DESTINATION libexec/coldlfs)
install(FILES 69-coldlfs.rules DESTINATION lib/udev/rules.d)
install(FILES coldlfs-scrub.timer DESTINATION lib/systemd/system)
install(FILES completion.bash DESTINATION share/bash-completion/completions RENAME lfsctl)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/ DESTINATION share/doc/coldlfs)
configure_file(finish-install.cmake.in finish-install.cmake @ONLY)
install(SCRIPT ${CMAKE_CURRENT_BINARY_DIR}/finish-install.cmake)

include(package.cmake)
