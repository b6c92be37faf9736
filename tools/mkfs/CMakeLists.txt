add_executable(mkfs.coldlfs arguments.c main.c survey.c)
target_compile_options(mkfs.coldlfs PRIVATE ${LFS_WARNINGS})
target_link_libraries(mkfs.coldlfs PRIVATE tool_common)
