#pragma once

#include <string>
#include <string_view>

namespace isvb::server {

/// Where to listen: `HOST:PORT`, `[IPV6]:PORT` or `unix:PATH`.
struct Address {
  /// Throws std::runtime_error, naming `flag`.
  static Address Parse(std::string_view text, std::string_view flag);

  [[nodiscard]] bool is_unix() const { return !socket_path.empty(); }
  [[nodiscard]] std::string ToString() const;

  /// Whether only this machine can connect: everything the host resolves to is loopback.
  [[nodiscard]] bool IsLocal() const;
  /// Throws if something listens there. gRPC would take over a Unix socket, and would settle for
  /// one of a host's addresses when another is taken.
  void CheckFree() const;
  /// With the host resolved to a number, IPv4 if it has one.
  [[nodiscard]] Address Resolved() const;

  /// Without brackets.
  std::string host;
  int port = 0;
  std::string socket_path;
};

}  // namespace isvb::server
