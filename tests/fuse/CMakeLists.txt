# Unit tests of the FUSE layer and its two programs, which need more than the core. None mounts.
file(GLOB FUSE_TEST_SOURCES CONFIGURE_DEPENDS *.c)
foreach(source ${FUSE_TEST_SOURCES})
    get_filename_component(name ${source} NAME_WE)
    add_executable(fuse_${name} ${source})
    target_link_libraries(fuse_${name} PRIVATE test_support mount_arguments lfsctl_commands)
    add_test(NAME fuse/${name} COMMAND fuse_${name})
    set_tests_properties(fuse/${name} PROPERTIES LABELS unit TIMEOUT 300)
endforeach()
