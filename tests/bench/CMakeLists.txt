# Helpers of tests/bench/run. They are no tests: a time is only worth comparing within one run.
foreach(name files hash trace)
    add_executable(bench_${name} ${name}.c)
    target_link_libraries(bench_${name} PRIVATE tool_common coldlfs_fuse)
endforeach()
