#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace isvb::server {

using Path = std::filesystem::path;

/// An open file or folder. Failures are thrown as std::system_error, naming the path.
class File {
 public:
  /// `flags` are those of open(2). A new file is for its owner alone.
  File(Path path, int flags);
  /// Opens for reading. Nothing if there is no such file.
  static std::optional<File> OpenIfPresent(const Path& path);

  File(File&& other) noexcept;
  File& operator=(File&&) = delete;
  ~File();

  [[nodiscard]] const Path& path() const { return path_; }
  [[nodiscard]] std::uint64_t Size() const;
  /// Whether its path still leads to this file.
  [[nodiscard]] bool IsAtItsPath() const;

  /// Returns the number of bytes read, which is short only at the end of the file.
  std::size_t Read(std::span<char> out);
  std::string ReadToEnd();
  void Write(std::string_view bytes);
  /// Claims the space now, where the file system can, so that a full disk shows at once.
  void Allocate(std::uint64_t bytes);
  /// Starts writing to the disk what is pending, so that Sync has less to wait for.
  void StartSync();
  void Sync();
  /// Takes a lock that ends when the file is closed or its process dies. False if another holds it.
  bool TryLock();

 private:
  File(int descriptor, Path path);
  [[noreturn]] void Fail(const char* action) const;

  Path path_;
  int descriptor_;
};

/// A file that appears under its final name whole and synced, or not at all.
class PendingFile {
 public:
  /// Creates it in `folder` under a random name, locked so that RemoveAbandoned spares it.
  explicit PendingFile(const Path& folder);
  PendingFile(PendingFile&&) = delete;
  ~PendingFile();

  File& file() { return *file_; }
  /// Syncs and renames. False if the folder of `destination` does not exist.
  bool Commit(const Path& destination);

 private:
  std::optional<File> file_;
  bool committed_ = false;
};

/// Removes all that `folder` holds, except the pending files of living processes.
void RemoveAbandoned(const Path& folder);

/// Makes a folder, and any missing above it, for its owner alone.
void MakeFolders(const Path& folder);

/// Makes the changes to a folder's entries survive a power cut.
void SyncFolder(const Path& folder);

}  // namespace isvb::server
