#include "server/priority.h"

#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <ctime>

namespace isvb::server {

// Before Linux 6.6 niceness alone lets a waking thread in at once. Later kernels let the running
// thread finish its slice, whose length can be set from 6.12.
void LowerPriority(int niceness) {
  struct {  // The kernel's sched_attr, which glibc 2.36 does not declare.
    std::uint32_t size, policy;
    std::uint64_t flags;
    std::int32_t nice;
    std::uint32_t priority;
    std::uint64_t slice_ns, deadline, period;
  } attributes{};
  attributes.size = sizeof attributes;
  attributes.policy = SCHED_OTHER;
  attributes.nice = std::min(19, getpriority(PRIO_PROCESS, 0) + niceness);
  attributes.slice_ns = 300'000;
  if (syscall(SYS_sched_setattr, 0, &attributes, 0) != 0) {
    setpriority(PRIO_PROCESS, 0, attributes.nice);
  }
}

// The kernel notices the end of a slice only at its next tick, up to 10 ms later, or when it is
// asked for the thread's processor time.
void OfferCore() {
  thread_local std::chrono::steady_clock::time_point next;
  const auto now = std::chrono::steady_clock::now();
  if (now < next) return;
  next = now + std::chrono::microseconds(100);
  timespec unused;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &unused);
}

}  // namespace isvb::server
