#include <cstdio>

int main() { std::puts("isvb " ISVB_VERSION); }
