#pragma once

#include "server/config/config.h"
#include "server/signals.h"

namespace isvb::server {

/// Puts the parts together and serves until told to stop. Throws if it cannot start.
void Serve(const Config& config, const Signals& signals);

}  // namespace isvb::server
