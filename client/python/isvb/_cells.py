"""Decides what a column of text or Python objects is, by the same rules as the `isvb` command."""

from __future__ import annotations

import datetime
import decimal
import enum
import math
import numbers
import re
import string
import unicodedata
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._errors import InvalidInputError, quoted
from ._sources import Array, Cells

_MISSING = frozenset(
    {"", "NA", "N/A", "n/a", "NaN", "nan", "NAN", "-nan", "-NaN", "#N/A", "NULL", "null", "<NA>"}
    | {"." + letter for letter in ["", *string.ascii_lowercase]}  # Stata's
)
_TRUTH = {"true": 1.0, "false": 0.0}
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.ASCII | re.IGNORECASE)
# Meant as a number, though which one depends on the locale: 1,5 or 1.234,5 or $12 or 5%.
_DRESSED_NUMBER = re.compile(r"[-+−]?[$€£]?\d+([,.'\s]\d{3})*([,.]\d+)?([eE][+-]?\d+)?\s?[%$€£]?")
_LABEL_TYPES = (str, datetime.date, datetime.time, enum.Enum, uuid.UUID)


@dataclass(frozen=True)
class Text:
    """A column whose cell i is `levels[codes[i]]`, or missing where the code is -1."""

    levels: list[str]
    """Sorted by their UTF-8 bytes."""
    codes: Array
    is_labels: bool


def classify(cells: Cells, name: str, place: Callable[[int], str]) -> Array | Text:
    """Returns numbers, with NaN for a missing cell, or text. `place` describes a row."""
    # With the type in the key, True, 1 and 1.0 stay apart.
    seen: dict[tuple[type, Any], int] = {}
    try:
        codes = np.array([seen.setdefault((type(v), v), len(seen)) for v in cells.values], np.intp)
    except TypeError:
        raise InvalidInputError(
            f"column {quoted(name)} holds lists or other containers. Give each value a column of "
            "its own, or leave it out with exclude=."
        ) from None

    def refuse(code: int, problem: str) -> InvalidInputError:
        row = int(np.argmax(codes == code))
        return InvalidInputError(
            f"column {quoted(name)}, {place(row)}: {quoted(cells.values[row])} {problem}"
        )

    texts: list[str | None] = []
    for code, (_, value) in enumerate(seen):
        try:
            texts.append(_text(value, cells.categorical))
        except (TypeError, ValueError):
            cure = "Convert the column, or leave it out with exclude=."
            raise refuse(code, f"is not a real number or text. {cure}") from None
    present = [text for text in texts if text is not None]
    counts = np.bincount(codes, minlength=len(texts))
    filled = int(counts[[text is not None for text in texts]].sum())

    if not cells.categorical:
        if all(text.lower() in _TRUTH for text in present):
            return np.array([_TRUTH[text.lower()] if text else math.nan for text in texts])[codes]
        plain = [text is None or bool(_NUMBER.fullmatch(text)) for text in texts]
        if all(plain):
            return np.array([float(text) if text else math.nan for text in texts])[codes]
        numeric = [
            text is not None and (is_plain or bool(_DRESSED_NUMBER.fullmatch(text)))
            for text, is_plain in zip(texts, plain, strict=True)
        ]
        if 2 * counts[numeric].sum() >= filled:
            words = [code for code in range(len(texts)) if not plain[code] and not numeric[code]]
            if words:
                raise refuse(
                    words[0],
                    "is not a number, but most of the column is. Mend the cell, or make the "
                    "column categorical if it is a factor.",
                )
            raise refuse(
                plain.index(False),
                "is not a plain number. Convert the column: pandas.read_csv, for one, takes "
                "decimal= and thousands=.",
            )

    levels = sorted(set(present))  # The order of code points is that of UTF-8 bytes.
    rank = {level: i for i, level in enumerate(levels)}
    ranks = np.array([-1 if text is None else rank[text] for text in texts], np.intp)
    return Text(levels, ranks[codes], is_labels=not cells.categorical and len(levels) == filled)


def _text(value: Any, categorical: bool) -> str | None:
    """The cell as a file would hold it, or None if it is missing."""
    if isinstance(value, bytes):
        value = value.decode()
    if not isinstance(value, str):
        if value is None or _is_nan(value):
            return None
        if not categorical and not isinstance(value, (bool, np.bool_, *_LABEL_TYPES)):
            if not isinstance(value, numbers.Real | decimal.Decimal):
                raise TypeError
            return repr(float(value))
    text = unicodedata.normalize("NFC", str(value).strip())
    return None if text in _MISSING and not categorical else text


def _is_nan(value: Any) -> bool:
    differs = value != value  # pandas.NA answers with itself.
    return not isinstance(differs, bool | np.bool_) or bool(differs)
