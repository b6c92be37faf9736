add_executable(probe probe/probe.c)
target_compile_definitions(probe PRIVATE _GNU_SOURCE _FILE_OFFSET_BITS=64)
target_link_libraries(probe PRIVATE PkgConfig::CORE)
add_executable(listen probe/listen.c)

# Each function test_NAME in cases/SUITE.sh is the test mount/SUITE/NAME.
file(GLOB CASE_FILES CONFIGURE_DEPENDS cases/*.sh)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${CASE_FILES})
foreach(file ${CASE_FILES})
    get_filename_component(suite ${file} NAME_WE)
    file(STRINGS ${file} definitions REGEX "^test_")
    foreach(definition ${definitions})
        string(REGEX REPLACE "^test_([A-Za-z0-9_]+).*" "\\1" name "${definition}")
        add_test(NAME mount/${suite}/${name}
                 COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run ${PROJECT_BINARY_DIR} ${suite} ${name})
        set_tests_properties(mount/${suite}/${name} PROPERTIES LABELS mount TIMEOUT 300)
    endforeach()
endforeach()
