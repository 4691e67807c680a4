#include "server/config/address.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <netdb.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <charconv>
#include <memory>
#include <stdexcept>

#include "isvb/errors.h"
#include "server/scope_exit.h"

namespace isvb::server {
namespace {

using Resolution = std::unique_ptr<addrinfo, void (*)(addrinfo*)>;

Resolution Resolve(const Address& address) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* first = nullptr;
  const std::string port = std::to_string(address.port);
  if (const int error = getaddrinfo(address.host.c_str(), port.c_str(), &hints, &first)) {
    throw std::runtime_error(fmt::format("cannot resolve the host {}: {}",
                                         core::Quoted(address.host), gai_strerror(error)));
  }
  return {first, freeaddrinfo};
}

std::string NumericHost(const addrinfo& entry) {
  std::array<char, NI_MAXHOST> host{};
  getnameinfo(entry.ai_addr, entry.ai_addrlen, host.data(), host.size(), nullptr, 0,
              NI_NUMERICHOST);
  return host.data();
}

bool SocketAnswers(const std::string& path) {
  sockaddr_un name{.sun_family = AF_UNIX};
  path.copy(name.sun_path, sizeof name.sun_path - 1);
  const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
  const ScopeExit closer([&] { close(probe); });
  return connect(probe, reinterpret_cast<const sockaddr*>(&name), sizeof name) == 0 ||
         errno == EAGAIN;
}

bool PortIsTaken(const addrinfo& entry) {
  const int probe = socket(entry.ai_family, SOCK_STREAM, 0);
  if (probe < 0) return false;
  const ScopeExit closer([&] { close(probe); });
  const int on = 1;  // The closing connections of the last run do not count.
  setsockopt(probe, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  return bind(probe, entry.ai_addr, entry.ai_addrlen) != 0 && errno == EADDRINUSE;
}

}  // namespace

Address Address::Parse(std::string_view text, std::string_view flag) {
  Address address;
  if (text.starts_with("unix:") && text.size() > 5) {
    address.socket_path = text.substr(text.starts_with("unix:///") ? 7 : 5);
    if (address.socket_path.size() >= sizeof sockaddr_un::sun_path) {
      throw std::runtime_error(
          fmt::format("{}: the socket's path has {} bytes, and Linux allows {}", flag,
                      address.socket_path.size(), sizeof sockaddr_un::sun_path - 1));
    }
    return address;
  }
  const std::size_t colon = text.rfind(':');
  std::string_view host = text.substr(0, colon);
  const std::string_view port = colon == std::string_view::npos ? "" : text.substr(colon + 1);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  const auto [end, error] = std::from_chars(port.begin(), port.end(), address.port);
  if (host.empty() || (!bracketed && host.find(':') != std::string_view::npos) ||
      error != std::errc() || end != port.end() || address.port < 0 || address.port > 65535) {
    throw std::runtime_error(fmt::format("{} must be HOST:PORT, such as 127.0.0.1:50051, not {}",
                                         flag, core::Quoted(text)));
  }
  address.host = host;
  return address;
}

std::string Address::ToString() const {
  if (is_unix()) return "unix:" + socket_path;
  return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                             : fmt::format("[{}]:{}", host, port);
}

bool Address::IsLocal() const {
  if (is_unix()) return true;
  const Resolution resolution = Resolve(*this);
  for (const addrinfo* entry = resolution.get(); entry; entry = entry->ai_next) {
    const std::string number = NumericHost(*entry);
    if (number != "::1" && !number.starts_with("127.") && !number.starts_with("::ffff:127.")) {
      return false;
    }
  }
  return true;
}

void Address::CheckFree() const {
  bool taken = false;
  if (is_unix()) {
    taken = SocketAnswers(socket_path);
  } else {
    const Resolution resolution = Resolve(*this);
    for (const addrinfo* entry = resolution.get(); entry; entry = entry->ai_next) {
      taken = taken || PortIsTaken(*entry);
    }
  }
  if (taken) {
    throw std::runtime_error(fmt::format(
        "{} is already in use. Stop what listens there, or choose another address.", ToString()));
  }
}

Address Address::Resolved() const {
  const Resolution resolution = Resolve(*this);
  const addrinfo* chosen = resolution.get();
  while (chosen->ai_family != AF_INET && chosen->ai_next) chosen = chosen->ai_next;
  return {NumericHost(*chosen), port};
}

}  // namespace isvb::server
