# Run the tests under ASan with UBSan (address), and the cache and scheduler under TSan (thread)
(($#)) || set -- address thread
need_packages "${build_packages[@]}" "${test_packages[@]}" openssl
cd "$root"

sanitize_address() {
  local folder=$build/asan
  need_python test
  configure "$folder" -DISVB_BUILD_TESTS=ON -DISVB_SANITIZE=address,undefined
  compile "$folder" isvb isvb-server isvb_tests
  export UBSAN_OPTIONS=print_stacktrace=1
  # ASan holds freed memory back, 256 MiB by default, which the tests of memory would count.
  export ASAN_OPTIONS=quarantine_size_mb=8
  export LSAN_OPTIONS=suppressions=$root/tests/support/leaks.supp:print_suppressions=0
  ctest --test-dir "$folder" --parallel "$jobs" --output-on-failure --no-tests=error
  ISVB_BIN=$folder/bin "$venv/bin/pytest" tests/server tests/client
}

# Debian's gRPC is not instrumented, so TSan cannot follow a whole server.
sanitize_thread() {
  local folder=$build/tsan
  configure "$folder" -DISVB_BUILD_TESTS=ON -DISVB_SANITIZE=thread
  compile "$folder" isvb_server_tests
  # GCC 12's TSan cannot start under the wider address randomisation of newer kernels.
  TSAN_OPTIONS=halt_on_error=1 setarch --addr-no-randomize "$folder/bin/isvb_server_tests" \
    --gtest_brief=1 --gtest_repeat=10
}

for kind in "$@"; do
  [[ $kind == address || $kind == thread ]] || fail "usage: ./dev sanitize [address|thread]"
  "sanitize_$kind"
done
