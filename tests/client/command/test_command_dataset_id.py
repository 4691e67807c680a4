"""The command and the Python client turn the same table into the same dataset."""

import hashlib
import struct

import numpy as np
import pandas as pd
import pytest

import isvb

pytestmark = pytest.mark.filterwarnings("ignore")

NUMBERS = {"y": [0.1, -2.5e-30, 3, 1 / 3, -0.0, 6], "n": [3, 1, 4, 1, 5, 9]}
GAPS = [1.5, np.nan, 2.5, 3.5, 4.5, 0.5]
CASES = {
    "numbers": ({}, {}),
    "factor": ({"site": ["b", "a ", "Z", "é", "a", 'x,"y"']}, {}),
    "accents": ({"site": ["e\u0301", "\u00e9", "f", "f", "z", "z"]}, {}),
    "categorical": ({"c": pd.Categorical(list("lhlhmm"), categories=list("lmhx"))}, {}),
    "one level": ({"c": list("aaaaaa")}, {}),
    "few numbers among words": ({"c": ["1", "a", "a", "b", "b", "2"]}, {}),
    "labels": ({"id": list("uvwxyz")}, {}),
    "labels with a gap": ({"id": [None, *"vwxyz"]}, {"missing": "drop"}),
    "booleans": ({"b": [True, False] * 3, "t": ["TRUE", "false", "True"] * 2}, {}),
    "dropped rows": (
        {"g": GAPS, "c": list("bacbcb"), "b": pd.array([1, 0, 1, None, 0, 1], dtype="boolean")},
        {"missing": "drop"},
    ),
    "distinct once dropped": ({"g": GAPS, "c": list("aabcde")}, {"missing": "drop"}),
    "excluded": (
        {"g": GAPS, "c": list("ababab"), "w": [1, 2, "?", 4, 5, 6], "b": [True, False] * 3},
        {"exclude": ["g", "c", "w", "b", "n"]},
    ),
}


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_both_clients_compute_the_same_id(command, case, index):
    columns, options = CASES[case]
    frame = pd.DataFrame({"first": range(6), **columns, **NUMBERS})
    flags = [f"--{k}={','.join(v) if k == 'exclude' else v}" for k, v in options.items()]
    read = command.json("inspect", "-", *flags, input=frame.to_csv(index=index))
    with isvb.connect(command.address) as client:
        assert client.upload(frame, response="y", **options).id == read["dataset_id"]


def test_the_id_is_the_documented_hash(command):
    content = b"isvb-dataset-v1\n" + struct.pack("<QQQ1sQ2s", 2, 2, 1, b"y", 2, "é".encode())
    expected = hashlib.sha256(content + struct.pack("<4d", 1, 3, 2.5, 4)).hexdigest()
    assert command.json("inspect", "-", input="y,é\n1,2.5\n3,4\n")["dataset_id"] == expected
