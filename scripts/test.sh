# Run every test
need_test_configuration
need_python test
compile "$build" isvb isvb-server isvb_tests
cd "$root"
ctest --test-dir "$build" --parallel "$jobs" --output-on-failure --no-tests=error
"$venv/bin/pytest" "$@"
