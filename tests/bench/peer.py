"""Times a Python peer, in the peers' own environment. Arguments and output are those of peer.R."""

import contextlib
import importlib.metadata
import sys
import time

import numpy as np


def sparsevb(x, y):
    from sparsevb import svb_fit_linear

    svb_fit_linear(x, y)


def econml(x, y):
    from econml.sklearn_extensions.linear_model import DebiasedLasso

    DebiasedLasso(n_jobs=1).fit(x, y).coef__interval()


def hidimstat(x, y):
    from hidimstat import DesparsifiedLasso

    DesparsifiedLasso(n_jobs=1).fit(x, y).importance()


def main(name, rows, *files):
    fit = {"sparsevb": sparsevb, "EconML": econml, "hidimstat": hidimstat}[name]
    out = sys.stdout
    with contextlib.redirect_stdout(sys.stderr):
        small = np.random.default_rng(1).standard_normal((50, 11))
        fit(small[:, :-1], small[:, 0] + small[:, -1])
        print(importlib.metadata.version(name), file=out, flush=True)
        for file in files:
            values = np.fromfile(file).reshape(-1, int(rows)).T
            start = time.perf_counter()
            fit(values[:, :-1], values[:, -1])
            print(time.perf_counter() - start, file=out, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
