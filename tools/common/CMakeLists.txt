add_library(tool_common STATIC footprint.c namespace.c paths.c place.c progress.c report.c
                               signature.c)
target_compile_options(tool_common PRIVATE ${LFS_WARNINGS})
target_link_libraries(tool_common PUBLIC coldlfs)
