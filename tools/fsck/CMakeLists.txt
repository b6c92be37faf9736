add_executable(fsck.coldlfs main.c arguments.c output.c)
target_compile_options(fsck.coldlfs PRIVATE ${LFS_WARNINGS})
target_link_libraries(fsck.coldlfs PRIVATE tool_common)
