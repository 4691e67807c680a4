# Regenerate the Python stubs from the proto (into the folder given, if any)
#
# They are committed, so that pip needs no protoc. Debian's protoc 3.21 makes them because its
# output loads on every later runtime, whereas a newer protoc's refuses runtimes older than itself.
need_packages protobuf-compiler protobuf-compiler-grpc
out=${1:-$root/client/python/isvb/_proto}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

/usr/bin/protoc -I "$root/proto" --python_out="$scratch" --pyi_out="$scratch" \
  --plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin --grpc_out="$scratch" isvb/v1/isvb.proto
made=$scratch/isvb/v1
mkdir -p "$out"

# protoc assumes that the modules live at the proto's own path.
sed "s/'isvb\.v1\.isvb_pb2'/'isvb._proto.isvb_pb2'/" "$made/isvb_pb2.py" >"$out/isvb_pb2.py"
sed 's/^from isvb\.v1 import/from . import/' "$made/isvb_pb2_grpc.py" >"$out/isvb_pb2_grpc.py"
cat <(echo '# mypy: ignore-errors') "$made/isvb_pb2.pyi" >"$out/isvb_pb2.pyi"

# The gRPC plugin writes no types. One stub serves both blocking and asyncio channels.
{
  printf 'from typing import Any\n\nclass InferenceServiceStub:\n'
  printf '    def __init__(self, channel: Any) -> None: ...\n'
  sed -n 's/^ *rpc \([A-Za-z]*\)(.*/    \1: Any/p' "$root/proto/isvb/v1/isvb.proto"
} >"$out/isvb_pb2_grpc.pyi"
