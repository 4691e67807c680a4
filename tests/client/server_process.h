#pragma once

#include <gtest/gtest.h>
#include <sys/types.h>

#include <cstdio>
#include <functional>
#include <string>

#include "isvb/client.h"

namespace isvb::test {

/// A real isvb-server, on a Unix socket that stays the same when it is started again.
class ServerProcess {
 public:
  /// Starts it.
  ServerProcess();
  ServerProcess(const ServerProcess&) = delete;
  ServerProcess& operator=(const ServerProcess&) = delete;
  ~ServerProcess();

  void Start();
  /// With SIGKILL.
  void Kill();
  std::string address() const { return "unix:" + folder_ + "/socket"; }

 private:
  std::string folder_;
  std::FILE* output_ = nullptr;
  pid_t pid_ = 0;
};

/// Keeps the developer's own server and credentials away from the tests.
class ClientFixture : public testing::Test {
 protected:
  ClientFixture();

  /// y = 2 x0 - x1 + 3 x2 + noise of sd 1.
  static Table Simulated(int rows = 60, int columns = 80);

  static Error ErrorOf(const std::function<void()>& action);
};

}  // namespace isvb::test
