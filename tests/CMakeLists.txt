pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)

file(GLOB SUPPORT_SOURCES CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${SUPPORT_SOURCES})
target_link_libraries(test_support PUBLIC coldlfs PkgConfig::CMOCKA)

# Each file under unit/ is one cmocka program.
file(GLOB UNIT_SOURCES CONFIGURE_DEPENDS unit/*.c)
foreach(source ${UNIT_SOURCES})
    get_filename_component(name ${source} NAME_WE)
    add_executable(unit_${name} ${source})
    target_link_libraries(unit_${name} PRIVATE test_support)
    add_test(NAME unit/${name} COMMAND unit_${name})
    set_tests_properties(unit/${name} PROPERTIES LABELS unit TIMEOUT 300)
endforeach()
set_tests_properties(unit/members_busy unit/shelf_threads unit/tree_threads
                     PROPERTIES LABELS "unit;threads")

# Every other suite is a folder with a CMakeLists.txt of its own.
file(GLOB SUITE_LISTS CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(list ${SUITE_LISTS})
    get_filename_component(folder ${list} DIRECTORY)
    add_subdirectory(${folder})
endforeach()
