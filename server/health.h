#pragma once

#include "server/config/config.h"

namespace isvb::server {

/// Asks a server's health service, and throws unless it is serving.
void CheckHealth(const Config& config);

}  // namespace isvb::server
