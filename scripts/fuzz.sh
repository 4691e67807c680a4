# Fuzz the upload, store and table readers for 30 (or SECONDS) seconds each, or those named
seconds=30
[[ ${1:-} =~ ^[1-9][0-9]*$ ]] && seconds=$1 && shift
(($#)) || set -- upload store table

folder=$build/fuzz
need_packages "${build_packages[@]}" clang libclang-rt-14-dev
configure "$folder" -DCMAKE_C_COMPILER=clang -DCMAKE_CXX_COMPILER=clang++ \
  -DISVB_BUILD_FUZZERS=ON -DISVB_SANITIZE=address,undefined

for reader in "$@"; do
  case $reader in
    upload) seeds=() ;;
    store) seeds=("$root/tests/server/golden" "$root/tests/fuzz/store_corpus") ;;
    table) seeds=("$root/tests/fuzz/table/corpus") ;;
    *) fail "usage: ./dev fuzz [SECONDS] [upload|store|table ...]" ;;
  esac
  compile "$folder" "isvb_${reader}_fuzzer"
  # The corpus grows from run to run, and an input that fails is left beside it.
  mkdir -p "$folder/corpus/$reader"
  "$folder/bin/isvb_${reader}_fuzzer" -max_total_time="$seconds" -timeout=20 -verbosity=0 \
    -print_funcs=0 -print_final_stats=1 -artifact_prefix="$folder/$reader-" \
    "$folder/corpus/$reader" "${seeds[@]}"
done
