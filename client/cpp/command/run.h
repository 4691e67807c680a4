#pragma once

#include "arguments.h"

namespace isvb::command {

/// Results go to standard output, and all else to standard error.
void Run(const Arguments& arguments);

}  // namespace isvb::command
