#include <grpc/support/log.h>

#include <cstdio>
#include <cstdlib>
#include <new>
#include <string_view>

#include "arguments.h"
#include "run.h"

namespace {

constexpr int kFailure = 1;
constexpr int kBadInput = 2;

int Report(const char* message, int status) {
  std::fprintf(stderr, "error: %s\n", message);
  // The server's messages serve every client, so they name no flags.
  const std::string_view text = message;
  const auto says = [&](const char* words) { return text.find(words) != std::string_view::npos; };
  if ((says("Exclude ") || says(" exclude ")) && !says("--exclude")) {
    std::fputs("hint: the flag for that is --exclude COL,...\n", stderr);
  }
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  // gRPC logs each failed handshake. The error that ends the command says it once.
  if (std::getenv("GRPC_VERBOSITY") == nullptr) gpr_set_log_function([](gpr_log_func_args*) {});
  try {
    if (const auto arguments = isvb::command::ParseArguments(argc, argv)) {
      isvb::command::Run(*arguments);
    }
    return 0;
  } catch (const isvb::Error& error) {
    return Report(error.what(),
                  error.kind() == isvb::Error::Kind::kInvalidInput ? kBadInput : kFailure);
  } catch (const std::bad_alloc&) {
    return Report("there is not enough memory for this table.", kFailure);
  } catch (const std::exception& error) {
    return Report(error.what(), kFailure);
  }
}
