#pragma once

#include <cstddef>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

namespace isvb::server {

/// The tenant of every call when there is no token file.
inline constexpr std::string_view kAnonymousTenant = "anonymous";

/// Tells tenants by their bearer tokens. The token file has a line `TENANT sha256:HEX` for each,
/// and `#` comments. Tokens are 256 random bits, so a fast hash is enough. Thread-safe.
class Authenticator {
 public:
  /// With no file, everyone is let in as kAnonymousTenant. Throws as Reload does.
  explicit Authenticator(std::string token_file);

  /// Reads the file again and returns its number of tokens. If it is unreadable or malformed,
  /// throws and keeps the tokens it had.
  std::size_t Reload();

  /// `authorization` is that metadata's value, or empty. Throws Unauthenticated.
  [[nodiscard]] std::string Tenant(std::string_view authorization) const;

  struct Entry {
    std::string tenant;
    std::string hash;
  };

 private:
  const std::string token_file_;
  mutable std::mutex mutex_;
  std::vector<Entry> entries_;
};

/// Makes a token, appends its hash to `token_file` (created if need be), and returns the token.
std::string AddToken(const std::string& token_file, const std::string& tenant);

}  // namespace isvb::server
