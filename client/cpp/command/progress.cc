#include "progress.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <string_view>

namespace isvb::command {
namespace {

constexpr std::string_view kEraseLine = "\r\x1b[K";

void Write(std::string_view text) {
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, text.data(), text.size());
}

/// Dying closes the connection, which is what cancels the work on the server.
void EraseAndDie(int signal) {
  Write(kEraseLine);
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

bool IsTerminal() {
  const char* term = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (term == nullptr || std::string_view(term) != "dumb");
}

}  // namespace

ProgressBar::ProgressBar(const char* unit) : unit_(unit), enabled_(IsTerminal()) {}

ProgressBar::~ProgressBar() {
  if (shown_) Write(kEraseLine);
}

void ProgressBar::Update(std::uint64_t done, std::uint64_t total) {
  const Clock::time_point now = Clock::now();
  if (!enabled_ || total == 0 || now < next_) return;
  next_ = now + std::chrono::milliseconds(100);
  if (!shown_ && std::signal(SIGINT, EraseAndDie) == SIG_IGN) std::signal(SIGINT, SIG_IGN);
  shown_ = true;

  constexpr int kWidth = 30;
  const double share = std::min(1.0, static_cast<double>(done) / static_cast<double>(total));
  const auto filled = static_cast<std::size_t>(share * kWidth);
  std::string line =
      fmt::format("[{:<{}}] {}/{} {}", std::string(filled, '#'), kWidth, done, total, unit_);
  if (const double seconds = std::chrono::duration<double>(now - start_).count();
      done > 0 && seconds > 1) {
    line += fmt::format(", {:.0f} s left", seconds * (1 - share) / share);
  }
  // A line that wraps cannot be redrawn.
  if (winsize size{}; ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0) {
    line.resize(std::min<std::size_t>(line.size(), size.ws_col - 1));
  }
  Write(std::string(kEraseLine) + line);
}

}  // namespace isvb::command
