import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[3]


def test_committed_stubs_match_the_proto(tmp_path):
    subprocess.run([ROOT / "dev", "stubs", tmp_path], check=True)
    committed = ROOT / "client/python/isvb/_proto"
    fresh = {path.name: path.read_text() for path in tmp_path.iterdir()}
    found = {path.name: path.read_text() for path in committed.glob("isvb_pb2*")}
    assert found == fresh, "the stubs are stale: run ./dev stubs"
