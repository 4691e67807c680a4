#include "server/cache.h"

#include <gmock/gmock.h>

#include <atomic>
#include <future>
#include <random>
#include <thread>
#include <vector>

#include "gate.h"

namespace isvb::server {
namespace {

void NeverEnds() {}

FitKey Key(int model, const std::string& id = "d") { return {{"t", id}, std::to_string(model)}; }

// A fit that can be told by its noise, which is `mark + 1`.
core::Fit Marked(int mark) {
  const core::Dataset table({"x", "y"}, 4, std::vector<double>{1, 2, 3, 5, 2, 1, 4, 4});
  return core::FitModel(
      table,
      {.response = "y", .targets = {"x"}, .noise = core::Noise::kKnown, .noise_sd = mark + 1.0});
}

int MarkOf(const core::Fit& fit) { return static_cast<int>(fit.Summarize({}).noise_sd - 0.5); }

class Cache : public testing::Test {
 protected:
  std::size_t EntryBytes() {
    FitCache probe(1 << 30, scheduler);
    probe.Insert(Key(0), Marked(0));
    return probe.stats().bytes;
  }

  std::future<FitCache::Result> Ask(const Poll& poll = NeverEnds) {
    return std::async(std::launch::async, [this, poll] {
      const auto compute = [this](const core::Context& context) {
        gate.Pass(context);
        return Marked(0);
      };
      return cache.FindOrCompute(Key(0), compute, poll);
    });
  }

  Gate gate;
  Scheduler scheduler{{.workers = 2}};
  FitCache cache{3 * EntryBytes(), scheduler};
};

TEST_F(Cache, EvictsTheLeastRecentlyUsed) {
  for (int i = 0; i < 3; ++i) cache.Insert(Key(i), Marked(i));
  cache.Find(Key(0));
  cache.Insert(Key(3), Marked(3));
  EXPECT_FALSE(cache.Find(Key(1)));
  for (const int i : {0, 2, 3}) EXPECT_EQ(MarkOf(cache.Find(Key(i)).value()), i);
  EXPECT_EQ(cache.stats().evictions, 1);
}

TEST_F(Cache, EqualRequestsAtOnceShareOneFit) {
  std::array<std::atomic<bool>, 32> waiting{};
  std::vector<std::future<FitCache::Result>> calls;
  calls.reserve(waiting.size());
  for (auto& flag : waiting) calls.push_back(Ask([&flag] { flag = true; }));
  for (const auto& flag : waiting) Await([&] { return flag.load(); });
  gate.Open();
  int misses = 0, first_to_see = 0;
  for (auto& call : calls) {
    const FitCache::Result result = call.get();
    misses += result.hit ? 0 : 1;
    first_to_see += result.first_to_see ? 1 : 0;
  }
  EXPECT_EQ(gate.arrivals(), 1);
  EXPECT_EQ(misses, 1);
  EXPECT_EQ(first_to_see, 1);
}

TEST_F(Cache, ARunningFitOutlivesTheCallerThatCausedIt) {
  std::atomic<bool> joined = false;
  auto first = Ask([&] {
    if (joined) throw core::Cancelled();
  });
  gate.AwaitArrivals(1);
  auto second = Ask([&] { joined = true; });
  EXPECT_THROW(first.get(), core::Cancelled);
  gate.Open();
  EXPECT_TRUE(second.get().first_to_see);
  EXPECT_EQ(gate.arrivals(), 1);
}

TEST_F(Cache, AFitThatAllHaveLeftIsStoppedAndCanBeAskedForAgain) {
  auto abandoned = Ask([&] {
    if (gate.arrivals() == 1) throw core::Cancelled();
  });
  EXPECT_THROW(abandoned.get(), core::Cancelled);
  EXPECT_EQ(scheduler.stats().busy_workers, 0);
  gate.Open();
  EXPECT_FALSE(Ask().get().hit);
}

TEST_F(Cache, AFitWhoseDatasetIsDeletedMeanwhileAnswersAndIsNotKept) {
  auto call = Ask();
  gate.AwaitArrivals(1);
  cache.Erase(Key(0).dataset);
  gate.Open();
  EXPECT_FALSE(call.get().first_to_see);
  EXPECT_FALSE(cache.Find(Key(0)));
}

TEST_F(Cache, GivesEachKeyItsOwnFitUnderContention) {
  const std::size_t limit = 3 * EntryBytes();
  std::vector<std::jthread> callers;
  callers.reserve(8);
  for (int seed = 1; seed <= 8; ++seed) {
    callers.emplace_back([this, seed, limit] {
      std::minstd_rand random(seed);
      for (int round = 0; round < 200; ++round) {
        const int mark = static_cast<int>(random() % 6);
        const FitKey key = Key(mark, mark % 2 == 0 ? "d" : "e");
        if (round % 20 == 0) cache.Erase(key.dataset);
        const auto compute = [mark](const core::Context&) { return Marked(mark); };
        EXPECT_EQ(MarkOf(cache.FindOrCompute(key, compute, NeverEnds).fit), mark);
        EXPECT_LE(cache.stats().bytes, limit);
      }
    });
  }
}

}  // namespace
}  // namespace isvb::server
