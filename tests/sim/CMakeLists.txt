# The planner and the simulator. Each C file but the kit is one cmocka program. None mounts.
add_library(sim_kit STATIC kit.c)
target_link_libraries(sim_kit PUBLIC sim test_support)

file(GLOB SIM_TEST_SOURCES CONFIGURE_DEPENDS *.c)
list(FILTER SIM_TEST_SOURCES EXCLUDE REGEX "/kit\\.c$")
foreach(source ${SIM_TEST_SOURCES})
    get_filename_component(name ${source} NAME_WE)
    add_executable(sim_${name} ${source})
    target_link_libraries(sim_${name} PRIVATE sim_kit)
    add_test(NAME sim/${name} COMMAND sim_${name})
    set_tests_properties(sim/${name} PROPERTIES LABELS unit TIMEOUT 300)
endforeach()

add_test(NAME sim/commands COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/commands ${PROJECT_BINARY_DIR})
set_tests_properties(sim/commands PROPERTIES LABELS sim TIMEOUT 300)
