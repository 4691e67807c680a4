# Protobuf must be found in module mode, and before gRPC.
find_package(Protobuf MODULE REQUIRED)
find_package(gRPC CONFIG REQUIRED)

set(generated "${CMAKE_CURRENT_BINARY_DIR}/isvb/v1/isvb")
add_custom_command(
  OUTPUT ${generated}.pb.cc ${generated}.pb.h ${generated}.grpc.pb.cc ${generated}.grpc.pb.h
  COMMAND protobuf::protoc -I "${CMAKE_CURRENT_SOURCE_DIR}"
          --cpp_out "${CMAKE_CURRENT_BINARY_DIR}" --grpc_out "${CMAKE_CURRENT_BINARY_DIR}"
          "--plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>" isvb/v1/isvb.proto
  DEPENDS isvb/v1/isvb.proto
  VERBATIM)

add_library(isvb_proto STATIC ${generated}.pb.cc ${generated}.grpc.pb.cc)
target_include_directories(isvb_proto SYSTEM PUBLIC "$<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>")
target_link_libraries(isvb_proto PUBLIC protobuf::libprotobuf gRPC::grpc++)
