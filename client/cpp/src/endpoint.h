// Where a server is, and how to prove who we are.
#pragma once

#include <string>

#include "isvb/client/client.h"

namespace isvb::internal {

struct Endpoint {
  /// As the user wrote it. Empty if a private server is wanted.
  std::string address;
  /// As gRPC wants it.
  std::string target;
  /// A Unix socket or a loopback address.
  bool is_local = true;
  bool use_tls = false;
  std::string token;
  /// PEM text.
  std::string ca;
  std::string certificate;
  std::string key;
};

/// Fills in the options from the environment, and checks them. It makes no connection.
Endpoint ResolveEndpoint(const ConnectOptions& options);

}  // namespace isvb::internal
