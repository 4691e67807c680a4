#include <gmock/gmock.h>

#include <future>
#include <span>

#include "client/server_process.h"

namespace isvb::test {
namespace {

using Kind = Error::Kind;

class Recovery : public ClientFixture {
 protected:
  void Restart() {
    server_.Kill();
    server_.Start();
  }

  ServerProcess server_;
  Client client_{{.address = server_.address()}};
};

TEST_F(Recovery, ALostTableIsUploadedAgain) {
  const Dataset data = client_.Upload(Simulated());
  const Fit before = data.Fit({.targets = {"x0"}});
  client_.DeleteDataset(data.id());
  EXPECT_TRUE(client_.ListDatasets().empty());
  const Fit after = data.Fit({.targets = {"x0"}});
  EXPECT_FALSE(after.summary().cache_hit);
  EXPECT_EQ(after.mean()(0), before.mean()(0));
}

TEST_F(Recovery, ATableOpenedByIdCannotBeUploadedAgain) {
  const Dataset data = client_.Open(client_.Upload(Simulated()).id());
  client_.DeleteDataset(data.id());
  EXPECT_EQ(ErrorOf([&] { data.Fit({.response = "y", .targets = {"x0"}}); }).kind(),
            Kind::kNotFound);
  EXPECT_EQ(ErrorOf([&] { client_.DeleteDataset(data.id()); }).kind(), Kind::kNotFound);
}

TEST_F(Recovery, ACallWaitsForAServerThatIsRestarting) {
  const Fit fit = client_.Upload(Simulated()).Fit({.targets = {"x0"}});
  const double expected = fit.Interval(0.9)(0, 0);
  server_.Kill();
  auto lower = std::async(std::launch::async, [&] { return fit.Interval(0.9)(0, 0); });
  EXPECT_EQ(lower.wait_for(std::chrono::milliseconds(200)), std::future_status::timeout);
  server_.Start();
  EXPECT_EQ(lower.get(), expected);
}

TEST_F(Recovery, DrawsResumeWhereTheStreamBroke) {
  const Fit fit = client_.Upload(Simulated()).Fit({.targets = {"x0"}});
  // Far more than the connection can hold in flight.
  constexpr std::uint64_t kDraws = 5'000'000;
  const auto digest = [&](bool restart) {
    std::pair<std::uint64_t, double> count_and_sum;
    auto& [count, sum] = count_and_sum;
    for (const Draws& chunk : fit.Stream(kDraws, 3)) {
      if (restart && count == 0) Restart();
      for (const double draw : std::span(chunk.data(), chunk.size()))
        sum += draw * (++count % 1000);
    }
    return count_and_sum;
  };
  const auto whole = digest(false);
  EXPECT_EQ(whole.first, kDraws);
  EXPECT_EQ(digest(true), whole);
  EXPECT_EQ(client_.ListDatasets().size(), 1) << "the new server was never asked";
}

TEST_F(Recovery, ABrokenScanGivesEachRowOnce) {
  const Dataset data = client_.Upload(Simulated(60, 300));
  const Model model{.method = Method::kRefined};
  bool restarted = false;
  const auto restart_once = [&](std::uint64_t done, std::uint64_t) {
    if (done > 0 && !std::exchange(restarted, true)) Restart();
  };
  const std::vector<ScanRow> resumed = data.Scan(model, {.progress = restart_once});
  EXPECT_EQ(client_.ListDatasets().size(), 1) << "the new server was never asked";
  const std::vector<ScanRow> whole = data.Scan(model);
  ASSERT_EQ(resumed.size(), 300);
  for (std::size_t i = 0; i < resumed.size(); ++i) {
    ASSERT_EQ(resumed[i].estimate.mean, whole[i].estimate.mean);
    ASSERT_EQ(resumed[i].holm, whole[i].holm);
  }
}

TEST_F(Recovery, RetriesEndAndNameTheServer) {
  server_.Kill();
  using std::chrono::milliseconds;
  const Client impatient({.address = server_.address(), .retry_for = milliseconds(100)});
  const Error error = ErrorOf([&] { impatient.GetServerInfo(); });
  EXPECT_EQ(error.kind(), Kind::kUnavailable);
  EXPECT_THAT(error.what(), testing::HasSubstr(server_.address()));
  const Client timed({.address = server_.address(), .timeout = milliseconds(100)});
  EXPECT_EQ(ErrorOf([&] { timed.GetServerInfo(); }).kind(), Kind::kTimeout);
}

}  // namespace
}  // namespace isvb::test
