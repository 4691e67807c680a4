"""A small table with a known truth, and least squares to check answers against."""

import numpy as np
import pandas as pd

METHODS = ["isvb", "refined", "robust", "mf", "zz", "jm"]
DOSE_EFFECT = 2.0
SIGNALS = ["z0", "z1"]


def dose_table(rows=100, controls=30, noise=1.0, seed=0):
    """y = 2 dose + 3 z0 - 3 z1 + noise, on independent standard normal columns."""
    rng = np.random.default_rng(seed)
    names = ["dose", *(f"z{j}" for j in range(controls))]
    frame = pd.DataFrame(rng.standard_normal((rows, len(names))), columns=names)
    signal = DOSE_EFFECT * frame.dose + 3 * frame.z0 - 3 * frame.z1
    return frame.assign(y=signal + noise * rng.standard_normal(rows))


def least_squares(frame, columns):
    """The estimate and standard error of the first of `columns`, beside an intercept."""
    x = np.column_stack([frame[columns], np.ones(len(frame))])
    estimate, squares, *_ = np.linalg.lstsq(x, frame.y, rcond=None)
    variance = squares[0] / (len(frame) - x.shape[1])
    return estimate[0], np.sqrt(variance * np.linalg.inv(x.T @ x)[0, 0])


def codes(fit):
    return {warning.code for warning in fit.warnings}
