find_package(CLI11 CONFIG REQUIRED)
find_package(fmt CONFIG REQUIRED)
find_package(gRPC CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)
find_package(OpenSSL REQUIRED COMPONENTS Crypto)
find_package(prometheus-cpp CONFIG REQUIRED)
find_package(spdlog CONFIG REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)

# What lies behind the RPCs. It links neither gRPC nor protobuf, so its unit tests and fuzzers are
# quick to build, and wholly instrumented.
add_library(isvb_backend STATIC
  auth.cc
  cache.cc
  config/resources.cc
  digest.cc
  errors.cc
  metrics/log.cc
  priority.cc
  scheduler.cc
  store/data_dir.cc
  store/file.cc
  store/format.cc
  store/store.cc
  store/table_pool.cc
  store/upload.cc
  store/values.cc)
target_include_directories(isvb_backend PUBLIC "${PROJECT_SOURCE_DIR}")
target_link_libraries(isvb_backend
  PUBLIC isvb_core fmt::fmt Threads::Threads
  PRIVATE nlohmann_json::nlohmann_json OpenSSL::Crypto spdlog::spdlog ZLIB::ZLIB)

add_executable(isvb-server
  config/address.cc
  config/config.cc
  health.cc
  main.cc
  metrics/metrics.cc
  serve.cc
  service/call.cc
  service/convert.cc
  service/datasets.cc
  service/endpoint.cc
  service/infer.cc
  service/many_fits.cc
  signals.cc)
target_compile_definitions(isvb-server PRIVATE ISVB_VERSION="${PROJECT_VERSION}")
target_link_libraries(isvb-server PRIVATE
  isvb_backend isvb_proto CLI11::CLI11 gRPC::grpc++_reflection prometheus-cpp::pull)
# It runs once, and optimising CLI11 would take longer than compiling the rest of the server.
set_source_files_properties(config/config.cc PROPERTIES COMPILE_OPTIONS -O0)
