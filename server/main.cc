#include <cstdlib>
#include <exception>
#include <iostream>
#include <variant>

#include "server/auth.h"
#include "server/config/config.h"
#include "server/health.h"
#include "server/metrics/log.h"
#include "server/serve.h"
#include "server/service/endpoint.h"
#include "server/signals.h"

namespace isvb::server {
namespace {

void Run(const Config& config) {
  CaptureLibraryLogs();
  switch (config.command) {
    case Config::Command::kToken:
      std::cout << AddToken(config.token_file, config.tenant) << '\n';
      return;
    case Config::Command::kHealth:
      CheckHealth(config);
      std::cout << "serving\n";
      return;
    case Config::Command::kServe:
      const Signals signals(config.parent_pid);
      StartLogging(config.log_level);
      Serve(config, signals);
      Log(LogLevel::kInfo, "stopped");
      // Nobody reads stderr, and a normal exit would wait for it.
      if (!StopLogging()) std::_Exit(EXIT_SUCCESS);
  }
}

}  // namespace
}  // namespace isvb::server

int main(int argc, char** argv) {
  namespace server = isvb::server;
  try {
    const auto parsed = server::ParseConfig(argc, argv);
    if (const int* status = std::get_if<int>(&parsed)) return *status;
    server::Run(std::get<server::Config>(parsed));
    return EXIT_SUCCESS;
  } catch (const std::exception& error) {
    server::StopLogging();
    std::cerr << "error: " << error.what() << '\n';
    return EXIT_FAILURE;
  }
}
