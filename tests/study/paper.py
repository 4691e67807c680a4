"""The figures that Castillo, L'Huillier, Ray and Travis report, transcribed in paper.csv.

`size` is a length, or for several targets a volume over the oracle's. Figures that rest on the
paper's oracle for a target of zero, which is a point, are left out.
"""

import csv
import re
from pathlib import Path

MEASURES = ("coverage", "error", "size")

with Path(__file__).with_suffix(".csv").open() as _file:
    _REPORTED = {
        (row["scenario"], row["method"]): {key: float(row[key]) for key in MEASURES if row[key]}
        for row in csv.DictReader(_file)
    }

# Rows whose error and length cannot have come from the design printed beside them (notes.toml has
# the evidence), and the scenario that is held to those figures instead, if one is known.
INCONSISTENT = {"priors-v": "priors-v-s3", "priors-vi": None, "fixed": "fixed-n200"}


def reported(name, label):
    """The paper's figures for a scenario, which may be one of several readings of its row."""
    return _REPORTED.get((re.sub("-(ar|equi|s3|n200)$", "", name), label), {})
