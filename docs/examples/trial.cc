// Run as: isvb_example docs/examples/trial.csv
#include <isvb/client.h>

#include <iostream>

int main(int argc, char** argv) try {
  const isvb::Client client;
  const isvb::Dataset data =
      client.Upload(isvb::ReadTable(argc > 1 ? argv[1] : "trial.csv", {.response = "y"}));

  const isvb::Fit fit = data.Fit({.targets = {"dose"}});
  std::cout << "effect " << fit.mean() << "\n95% interval " << fit.Interval(0.95) << '\n';
  for (const isvb::Warning& warning : fit.warnings()) std::cerr << warning.message << '\n';

  double above = 0;
  for (const isvb::Draws& chunk : fit.Stream(100'000, /*seed=*/1)) {
    above += (chunk.array() > 1.5).count();
  }
  std::cout << "P(effect > 1.5) " << above / 100'000 << '\n';
} catch (const isvb::Error& error) {
  std::cerr << "error: " << error.what() << '\n';
  return 1;
}
