file(GLOB LFSCTL_SOURCES CONFIGURE_DEPENDS *.c)
list(FILTER LFSCTL_SOURCES EXCLUDE REGEX "/main\\.c$")
add_library(lfsctl_commands STATIC ${LFSCTL_SOURCES})
target_compile_options(lfsctl_commands PRIVATE ${LFS_WARNINGS})
target_link_libraries(lfsctl_commands PUBLIC tool_common coldlfs_fuse sim)

add_executable(lfsctl main.c)
target_compile_options(lfsctl PRIVATE ${LFS_WARNINGS})
target_link_libraries(lfsctl PRIVATE lfsctl_commands)
# It shares the FUSE layer's JSON helpers, and needs nothing of libfuse.
target_link_options(lfsctl PRIVATE -Wl,--as-needed)
