add_test(NAME layers/the_tree_keeps_its_layout
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check ${PROJECT_SOURCE_DIR})
add_test(NAME layers/each_kind_of_fault_is_found COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/faults)
set_tests_properties(layers/the_tree_keeps_its_layout layers/each_kind_of_fault_is_found
                     PROPERTIES LABELS layers TIMEOUT 60)
