"""The lasso, and the comparators built on it, against scikit-learn, scipy and plain numpy."""

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import Lasso, LassoCV
from sklearn.model_selection import PredefinedSplit

import isvb
from study.designs import Gaussian, autoregressive

pytestmark = pytest.mark.filterwarnings("ignore::isvb.IsvbWarning")

DESIGNS = {
    "wide": Gaussian(60, 120, (2.0,), 3, 1.5),
    "wide, equicorrelated": Gaussian(60, 120, (2.0,), 3, 1.5, rho=0.5),
    "tall": Gaussian(205, 25, (0.5,), 4, 0.3, rho=0.7, columns=autoregressive),
}
every_design = pytest.mark.parametrize("design", DESIGNS)


@pytest.fixture(scope="module")
def client(server):
    with isvb.connect(server.address) as connected:
        yield connected


def table(design):
    """Columns on unequal scales and away from zero, so that standardising matters."""
    problem = DESIGNS[design].simulate(1, design, 0)
    scales = np.geomspace(0.2, 30, problem.x.shape[1])
    return problem.x * scales + 5, problem.y + 7


def standardized(x):
    return (x - x.mean(axis=0)) / x.std(axis=0)


def lasso(x, y, penalty):
    return Lasso(penalty, tol=1e-10, max_iter=100_000).fit(x, y)


def cross_validate(x, y):
    n, p = x.shape
    largest = np.abs(x.T @ (y - y.mean())).max() / n
    grid = largest * np.geomspace(1, 1e-2 if n < p else 1e-4, 100)
    folds = PredefinedSplit(np.arange(n) % 10)
    return LassoCV(alphas=grid, cv=folds, tol=1e-7, max_iter=100_000).fit(x, y)


def assert_chosen_by_cross_validation(x, y, penalty):
    """Near its minimum the error is flat, so a tie to a thousandth may fall either way."""
    theirs = cross_validate(standardized(x), y)
    errors = theirs.mse_path_.mean(axis=1)
    step = np.argmin(np.abs(theirs.alphas_ - penalty))
    assert penalty == pytest.approx(theirs.alphas_[step], rel=1e-9)
    assert errors[step] == pytest.approx(errors.min(), rel=1e-3)


@every_design
def test_lasso_cv_noise_agrees_with_scikit_learn(client, design):
    x, y = table(design)
    fit = client.upload(x, y).fit([0], noise="lasso-cv")
    assert_chosen_by_cross_validation(x, y, fit.diagnostics.lasso_penalty)

    theirs = lasso(standardized(x), y, fit.diagnostics.lasso_penalty)
    support = np.count_nonzero(theirs.coef_)
    squares = np.sum((y - theirs.predict(standardized(x))) ** 2)
    assert fit.diagnostics.lasso_support_size == support
    assert fit.noise_sd == pytest.approx(np.sqrt(squares / (len(y) - support - 1)), rel=1e-3)


def test_a_column_that_is_constant_within_a_fold_does_not_upset_the_lasso(client):
    x, y = table("wide")
    x[:, 7] = np.arange(len(y)) % 10 == 3  # Without fold 3, all zeros.
    y += 6 * x[:, 7]
    fit = client.upload(x, y).fit([0], noise="lasso-cv")
    assert_chosen_by_cross_validation(x, y, fit.diagnostics.lasso_penalty)


@pytest.mark.parametrize("seed", range(4))
def test_a_lasso_that_could_use_every_row_leaves_some_for_the_noise(client, seed):
    problem = Gaussian(20, 400, (1.0,), 60, 1.0, rho=0.5).simulate(seed, "saturated", 0)
    fit = client.upload(problem.x, problem.y).fit([0], noise="lasso-cv")
    assert fit.diagnostics.lasso_support_size <= 18
    assert 0.01 < fit.noise_sd < 2 * problem.y.std()


def assert_normal_intervals(fit, mean, covariance):
    sd = np.sqrt(np.diag(covariance))
    np.testing.assert_array_less(np.abs(fit.mean - mean), 0.02 * sd)
    np.testing.assert_allclose(fit.cov / np.outer(sd, sd), covariance / np.outer(sd, sd), atol=0.02)
    expected = fit.mean[:, None] + np.outer(fit.sd, stats.norm.ppf([0.025, 0.975]))
    np.testing.assert_allclose(fit.interval(0.95), expected, rtol=1e-6)


@every_design
def test_zz_is_the_lasso_corrected_along_the_targets_residual(client, design):
    x, y = table(design)
    fit = client.upload(x, y).fit([0], method="zz", noise=1.0)

    unit, scale = standardized(x), x[:, 0].std()
    start = lasso(unit, y, fit.diagnostics.lasso_penalty)
    target, others = unit[:, 0], unit[:, 1:]
    z = target - cross_validate(others, target).predict(others)
    mean = start.coef_[0] + z @ (y - start.predict(unit)) / (z @ target)
    variance = z @ z / (z @ target) ** 2
    assert_normal_intervals(fit, [mean / scale], [[variance / scale**2]])


@pytest.mark.parametrize("targets", [[0], [3, 0, 1]])
def test_jm_on_a_tall_table_is_least_squares(client, targets):
    # With M the inverse of S, the lasso cancels out of the corrected estimate.
    x, y = table("tall")
    fit = client.upload(x, y).fit(targets, method="jm", noise=1.0)
    centred = x - x.mean(axis=0)
    inverse = np.linalg.inv(centred.T @ centred)
    mean = inverse @ centred.T @ y
    assert_normal_intervals(fit, mean[targets], inverse[np.ix_(targets, targets)])


def test_zz_says_that_it_takes_one_target(client):
    with pytest.raises(isvb.InvalidInputError, match=r"zz.*one target"):
        client.upload(*table("wide")).fit([0, 1], method="zz")
