import numpy as np
import pandas as pd
import pytest

import isvb


@pytest.fixture(scope="session")
def client(server):
    with isvb.connect(server.address) as connected:
        yield connected


@pytest.fixture
def xy():
    """80 rows and 120 columns, of which 0, 1, 5 and 6 have effects."""
    rng = np.random.default_rng(1)
    X = rng.standard_normal((80, 120))
    return X, X[:, [0, 1, 5, 6]] @ [2.0, -1.0, 3.0, 3.0] + rng.standard_normal(80)


@pytest.fixture
def frame():
    """A trial in which the effects of dose and age are 2 and -1."""
    rng = np.random.default_rng(2)
    table = pd.DataFrame(rng.standard_normal((60, 4)), columns=["dose", "age", "Größe", "pulse"])
    table["y"] = 2 * table.dose - table.age + rng.standard_normal(60)
    return table


@pytest.fixture
def least_squares():
    """The coefficients of X's columns and their covariance, with an intercept and noise sd 1."""

    def solve(X, y):
        design = np.column_stack([X, np.ones(len(X))])
        covariance = np.linalg.inv(design.T @ design)
        return (covariance @ design.T @ np.asarray(y))[:-1], covariance[:-1, :-1]

    return solve
