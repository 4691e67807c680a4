#include "server/signals.h"

#include <poll.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <system_error>

namespace isvb::server {

Signals::Signals(int parent_pid) : parent_pid_(parent_pid), is_child_(getppid() == parent_pid) {
  // A closed pipe and a file over its size limit are errors to handle where they happen.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  sigset_t wanted;
  sigemptyset(&wanted);
  sigaddset(&wanted, SIGTERM);
  sigaddset(&wanted, SIGHUP);
  if (parent_pid_ == 0) {
    sigaddset(&wanted, SIGINT);
  } else {
    std::signal(SIGINT, SIG_IGN);
    std::signal(SIGQUIT, SIG_IGN);
    parent_ = static_cast<int>(syscall(SYS_pidfd_open, parent_pid_, 0));
  }
  pthread_sigmask(SIG_BLOCK, &wanted, nullptr);
  signals_ = signalfd(-1, &wanted, SFD_CLOEXEC);
  if (signals_ < 0) throw std::system_error(errno, std::generic_category(), "signalfd");
}

Signals::~Signals() {
  close(signals_);
  if (parent_ >= 0) close(parent_);
}

// For when there is no pidfd: the parent was gone already, or the kernel is older than 5.3.
bool Signals::ParentHasEnded() const {
  if (parent_pid_ == 0 || parent_ >= 0) return false;
  return is_child_ ? getppid() != parent_pid_ : kill(parent_pid_, 0) != 0 && errno == ESRCH;
}

Signals::Event Signals::Wait(std::chrono::milliseconds timeout) const {
  std::array<pollfd, 2> sources = {{{signals_, POLLIN, 0}, {parent_, POLLIN, 0}}};
  poll(sources.data(), sources.size(), static_cast<int>(timeout.count()));
  if (sources[1].revents != 0 || ParentHasEnded()) return Event::kStop;
  signalfd_siginfo received{};
  if (sources[0].revents == 0 || read(signals_, &received, sizeof received) <= 0) {
    return Event::kNone;
  }
  return received.ssi_signo == SIGHUP ? Event::kReload : Event::kStop;
}

}  // namespace isvb::server
