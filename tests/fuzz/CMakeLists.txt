add_executable(fuzz_seeds replay.c seeds.c targets.c)
target_link_libraries(fuzz_seeds PRIVATE crash_driver)
add_test(NAME fuzz/seeds COMMAND fuzz_seeds)
set_tests_properties(fuzz/seeds PROPERTIES LABELS unit TIMEOUT 300)

# The script `run` configures such a build, with clang.
if(LFS_SANITIZE MATCHES "fuzzer-no-link")
    add_executable(fuzzer fuzzer.c targets.c)
    target_link_libraries(fuzzer PRIVATE test_support)
    target_link_options(fuzzer PRIVATE -fsanitize=fuzzer)
endif()
