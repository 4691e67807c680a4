#pragma once

#include <utility>

namespace isvb::server {

/// Calls a function when the scope ends, however it ends.
template <typename Function>
class ScopeExit {
 public:
  explicit ScopeExit(Function function) : function_(std::move(function)) {}
  ScopeExit(ScopeExit&&) = delete;
  ~ScopeExit() { function_(); }

 private:
  Function function_;
};

}  // namespace isvb::server
