isvb_add_test(isvb_table_test
  SOURCES table/columns_test.cc table/files_test.cc table/response_file_test.cc
  LIBRARIES isvb_table)

if(TARGET isvb-server)
  isvb_add_test(isvb_client_test
    SOURCES client_test.cc recovery_test.cc server_process.cc
    LIBRARIES isvb_client)
  target_compile_definitions(isvb_client_test PRIVATE ISVB_SERVER_PROGRAM="$<TARGET_FILE:isvb-server>")
  add_dependencies(isvb_client_test isvb-server)
endif()

# The program of docs/cpp.md. command/test_docs.py runs it.
add_executable(isvb_example "${PROJECT_SOURCE_DIR}/docs/examples/trial.cc")
target_link_libraries(isvb_example PRIVATE isvb::client)
target_compile_options(isvb_example PRIVATE -O0)
add_dependencies(isvb_tests isvb_example)
