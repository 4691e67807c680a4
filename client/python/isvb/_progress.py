"""Progress bars, which by default appear only for long work that someone is watching."""

from __future__ import annotations

import importlib.util
import sys
import time
from typing import Any

from ._optional import require

_DELAY_SECONDS = 0.5


class Progress:
    """`show` is True for always, False for never, and None for a terminal or notebook."""

    def __init__(self, label: str, unit: str, show: bool | None) -> None:
        self._label, self._unit, self._show = label, unit, show
        self._due = time.monotonic() + (0 if show else _DELAY_SECONDS)
        self._bar: Any = None

    def update(self, done: int, total: int) -> None:
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif self._show is not False and time.monotonic() >= self._due:
            self._show = self._show or _is_watched()
            if self._show:
                self._bar = require(_tqdm_module(), "a progress bar").tqdm(
                    desc=self._label,
                    unit=self._unit,
                    unit_scale=total >= 100_000,
                    initial=done,
                    total=total,
                    leave=False,
                )

    def __enter__(self) -> Progress:
        if self._show:
            require("tqdm", "a progress bar")
        return self

    def __exit__(self, *_: object) -> None:
        self._show = False
        if self._bar is not None:
            self._bar.close()


def _is_watched() -> bool:
    terminal = sys.stderr is not None and sys.stderr.isatty()
    return (terminal or _in_notebook()) and importlib.util.find_spec("tqdm") is not None


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _tqdm_module() -> str:
    # tqdm.auto complains in a notebook that lacks widgets, where the text bar works well.
    return "tqdm.auto" if _in_notebook() and importlib.util.find_spec("ipywidgets") else "tqdm"
