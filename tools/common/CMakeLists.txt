add_library(tool_common STATIC paths.c namespace.c progress.c report.c)
target_compile_options(tool_common PRIVATE ${LFS_WARNINGS})
target_link_libraries(tool_common PUBLIC coldlfs)
