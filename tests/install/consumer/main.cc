// Prints the 95% interval for the effect of x0 on y in the table on standard input.
#include <isvb/client.h>

#include <iostream>

int main() {
  isvb::Client client;
  const isvb::Table table = isvb::ReadTable("-", {.response = "y"});
  std::cout << client.Upload(table).Fit({.targets = {"x0"}}).Interval(0.95) << '\n';
}
