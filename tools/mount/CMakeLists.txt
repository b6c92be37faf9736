add_library(mount_arguments STATIC arguments.c)
target_compile_options(mount_arguments PRIVATE ${LFS_WARNINGS})
target_link_libraries(mount_arguments PUBLIC tool_common)

pkg_check_modules(MOUNT REQUIRED IMPORTED_TARGET mount)
add_executable(mount.coldlfs commands.c daemon.c guard.c hook.c main.c member_commands.c
                             remount.c scrub_commands.c services.c utab.c verdict.c)
target_compile_options(mount.coldlfs PRIVATE ${LFS_WARNINGS})
target_link_libraries(mount.coldlfs PRIVATE mount_arguments lfsctl_commands coldlfs_fuse PkgConfig::MOUNT)
