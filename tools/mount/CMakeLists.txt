add_library(mount_arguments STATIC arguments.c)
target_compile_options(mount_arguments PRIVATE ${LFS_WARNINGS})
target_link_libraries(mount_arguments PUBLIC tool_common)
