#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

namespace isvb::core {

/// The request cannot be answered as it stands. The message names the cause and the cure.
class InvalidInput : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// `Context::cancelled` asked the work to stop.
class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("the computation was cancelled") {}
};

/// A user's text for a message: in quotes, control characters escaped, cut at 80 bytes.
std::string Quoted(std::string_view text);

}  // namespace isvb::core
