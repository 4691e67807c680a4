#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <functional>
#include <list>
#include <map>
#include <mutex>
#include <string>
#include <string_view>

#include "server/auth.h"
#include "server/errors.h"
#include "server/metrics/log.h"
#include "server/metrics/metrics.h"

namespace grpc {
class ServerContext;
}

namespace isvb::server {

using Clock = std::chrono::steady_clock;

/// A request being answered, as its handler sees it.
class Call {
 public:
  [[nodiscard]] const std::string& tenant() const { return tenant_; }

  /// Throws once the caller has cancelled, its deadline has passed, or the server has cut it off.
  void ThrowIfEnded() const;
  [[nodiscard]] Poll poll() const {
    return [this] { ThrowIfEnded(); };
  }

  /// Adds a field to the call's log record. `name` must be a literal.
  void Note(std::string_view name, LogFields::value_type::second_type value) {
    fields_.emplace_back(name, std::move(value));
  }

  /// Runs `transfer`, a read or write that blocks on the peer, under the stall timeout.
  bool AwaitPeer(const std::function<bool()>& transfer);
  /// Says that the peer has made real progress, which restarts that timeout.
  void Progressed() { stalled_for_ = {}; }

 private:
  friend class Calls;

  Call(Rpc rpc, grpc::ServerContext& context) : rpc_(rpc), context_(context) {}
  void CutOff(Outcome reason);

  const Rpc rpc_;
  grpc::ServerContext& context_;
  const Clock::time_point start_ = Clock::now();
  std::string tenant_;
  LogFields fields_;
  Clock::duration stalled_for_{};
  std::atomic<Clock::time_point> stalled_since_ = Clock::time_point::max();
  Outcome cut_off_reason_;  // Written once, before cut_off_.
  std::atomic<bool> cut_off_ = false;
};

/// What all calls share: authentication, the limits on open calls, the stall timeout, the request
/// id, the log record and the metrics. Thread-safe.
class Calls {
 public:
  Calls(const Authenticator& authenticator, Metrics& metrics, Clock::duration stall_timeout);

  /// Runs `handler`, and turns whatever it throws into the outcome.
  Outcome Handle(Rpc rpc, grpc::ServerContext& context, const std::function<void(Call&)>& handler);

  /// Cuts off the calls that have stalled. Call it a few times a second.
  void EndStalled();
  /// Cuts off every call, with a status that tells its client to try another server.
  void EndAll();
  /// Whether a call that began before `time` is still open.
  [[nodiscard]] bool AnyOpenSince(Clock::time_point time) const;
  [[nodiscard]] std::size_t open() const;

 private:
  void Admit(Call& call, const std::function<void(Call&)>& handler);

  const Authenticator& authenticator_;
  Metrics& metrics_;
  const Clock::duration stall_timeout_;
  mutable std::mutex mutex_;
  std::list<Call*> open_;
  std::map<std::string, std::size_t> open_by_tenant_;
};

}  // namespace isvb::server
