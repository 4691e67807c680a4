#pragma once

#include <functional>
#include <string>

#include "isvb/errors.h"

namespace isvb::core {

/// How a computation may run. Results never depend on it.
struct Context {
  /// Polled between passes over the table, on the calling thread only.
  std::function<bool()> cancelled;
  /// Threads for one pass. Only tables of tens of megabytes use more than one.
  int threads = 1;

  void ThrowIfCancelled() const {
    if (cancelled && cancelled()) throw Cancelled();
  }
};

/// The vector instructions chosen for this processor, such as "AVX2".
std::string KernelName();

}  // namespace isvb::core
