file(GLOB SIM_SOURCES CONFIGURE_DEPENDS *.c)
add_library(sim STATIC ${SIM_SOURCES})
target_compile_options(sim PRIVATE ${LFS_WARNINGS})
target_link_libraries(sim PUBLIC coldlfs)
