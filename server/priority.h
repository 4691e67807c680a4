// How a worker lets a thread with a cached answer have its core.
#pragma once

namespace isvb::server {

/// Gives the calling thread a smaller share of the processor, in short time slices. A refusal costs
/// only latency.
void LowerPriority(int niceness);

/// For a worker to call often. It gives up no share of the processor, as `sched_yield` would.
void OfferCore();

}  // namespace isvb::server
