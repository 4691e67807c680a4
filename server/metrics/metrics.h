#pragma once

#include <grpc/status.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "isvb/model.h"

namespace isvb::server {

enum class Rpc : std::uint8_t {
  kPutDataset,
  kGetDataset,
  kListDatasets,
  kDeleteDataset,
  kInfer,
  kSample,
  kScan,
  kCalibrate,
  kGetServerInfo,
};

std::string_view RpcName(Rpc rpc);

/// The Prometheus metrics. No label holds anything of a user's. The recording methods are
/// thread-safe.
class Metrics {
 public:
  Metrics();
  ~Metrics();

  void RecordRequest(Rpc rpc, grpc_status_code code, double seconds);
  void RecordQueueing(double seconds);
  void RecordFit(core::Method method, grpc_status_code code, double seconds);
  void RecordLookup(bool hit);

  /// Adds a value that is read at each scrape: a counter if its name ends in "_total", or else a
  /// gauge. Call it before Expose.
  void Watch(std::string name, std::string help, std::function<double()> read);

  /// Waits for any scrape in progress. No value is read after this.
  void StopWatching();

  /// Serves /metrics on HOST:PORT until the process ends. Returns the port. Throws if it is taken.
  int Expose(const std::string& address);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace isvb::server
