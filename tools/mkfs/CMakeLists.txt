add_executable(mkfs.coldlfs arguments.c footprint.c main.c signature.c survey.c)
target_compile_options(mkfs.coldlfs PRIVATE ${LFS_WARNINGS})
target_link_libraries(mkfs.coldlfs PRIVATE tool_common)
