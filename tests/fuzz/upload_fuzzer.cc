// Sends an upload's parts in any order and with any content. Either the store then holds exactly
// what was sent, or the upload was refused as bad input and left nothing behind.

#include <fuzzer/FuzzedDataProvider.h>

#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <string>
#include <vector>

#include "isvb/errors.h"
#include "server/store/upload.h"

namespace isvb::server {
namespace {

void Require(bool holds) {
  if (!holds) std::abort();
}

// Mostly small, so that uploads complete, and sometimes huge, so that products overflow.
std::uint64_t Count(FuzzedDataProvider& input) {
  const auto small = input.ConsumeIntegral<std::uint8_t>();
  return small < 240 ? small % 5 : input.ConsumeIntegral<std::uint64_t>();
}

void SendAndCompare(Store& store, FuzzedDataProvider& input) {
  std::vector<std::string> names;
  std::string values;
  Upload upload(store, "t", [] {});
  while (input.remaining_bytes() > 0) {
    const auto part = input.ConsumeIntegralInRange(0, 2);
    if (part == 0) {
      const TableShape shape{Count(input), Count(input)};
      upload.Begin(shape, input.ConsumeBool() ? input.ConsumeBytesAsString(kSha256Digits) : "");
    } else if (part == 1) {
      upload.AddName(names.emplace_back(input.ConsumeBytesAsString(Count(input))));
    } else {
      const std::string chunk = input.ConsumeBytesAsString(input.ConsumeIntegralInRange(0, 32));
      upload.AddValues(chunk);
      values += chunk;
    }
  }
  const DatasetKey key{"t", upload.Finish().id};
  const TablePtr table = store.Load(key, [] {});
  Require(table->names() == names && table->values().size_bytes() == values.size() &&
          std::memcmp(table->values().data(), values.data(), values.size()) == 0);
  store.Delete(key);
}

}  // namespace
}  // namespace isvb::server

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  namespace server = isvb::server;
  server::Store store({.memory_bytes = server::kMiB, .comfortable_memory_bytes = server::kMiB});
  FuzzedDataProvider input(data, size);
  try {
    server::SendAndCompare(store, input);
  } catch (const std::exception&) {
    const grpc_status_code code = server::Classify(std::current_exception()).code;
    server::Require(code == GRPC_STATUS_INVALID_ARGUMENT || code == GRPC_STATUS_RESOURCE_EXHAUSTED);
  }
  server::Require(store.stats().memory_bytes == 0 && store.stats().open_uploads == 0);
  return 0;
}
