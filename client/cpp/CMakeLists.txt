add_executable(isvb command/main.cc)
target_compile_definitions(isvb PRIVATE ISVB_VERSION="${PROJECT_VERSION}")
