#include "client/server_process.h"

#include <array>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <random>
#include <stdexcept>

namespace isvb::test {

ServerProcess::ServerProcess() : folder_("/tmp/isvb-test-XXXXXX") {
  if (mkdtemp(folder_.data()) == nullptr) throw std::runtime_error("cannot make a folder");
  Start();
}

ServerProcess::~ServerProcess() {
  Kill();
  std::filesystem::remove_all(folder_);
}

void ServerProcess::Start() {
  const std::string command =
      "echo $$; exec '" ISVB_SERVER_PROGRAM "' --threads 1 --log-level error --listen " + address();
  output_ = popen(command.c_str(), "re");  // NOLINT(bugprone-command-processor)
  std::array<char, 256> line{};
  while (output_ != nullptr && std::fgets(line.data(), line.size(), output_) != nullptr) {
    if (pid_ == 0) pid_ = std::stoi(line.data());
    if (std::string_view(line.data()).starts_with("listening on ")) return;
  }
  throw std::runtime_error("the server did not start");
}

void ServerProcess::Kill() {
  if (pid_ == 0) return;
  kill(pid_, SIGKILL);
  pclose(output_);
  pid_ = 0;
}

ClientFixture::ClientFixture() {
  for (const char* name : {"ISVB_SERVER", "ISVB_TOKEN", "ISVB_CA_FILE", "ISVB_CERT_FILE",
                           "ISVB_KEY_FILE", "ISVB_INSECURE_TOKEN"}) {
    unsetenv(name);
  }
}

Table ClientFixture::Simulated(int rows, int columns) {
  std::mt19937_64 random(1);
  std::normal_distribution normal;
  Table table{.values = Eigen::MatrixXd(rows, columns + 1), .response = "y"};
  for (int j = 0; j < columns; ++j) table.names.push_back("x" + std::to_string(j));
  table.names.emplace_back("y");
  Eigen::MatrixXd& v = table.values;
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j <= columns; ++j) v(i, j) = normal(random);
    v(i, columns) += 2 * v(i, 0) - v(i, 1) + 3 * v(i, 2);
  }
  return table;
}

Error ClientFixture::ErrorOf(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error;
  }
  throw std::logic_error("no isvb::Error was thrown");
}

}  // namespace isvb::test
