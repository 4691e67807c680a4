"""Calibrate tells a design on which the default can be trusted from one on which it cannot."""

import numpy as np
import pytest

import isvb
from study.designs import Confounded
from support.regression import METHODS, SIGNALS, dose_table, least_squares

pytestmark = pytest.mark.filterwarnings("ignore::isvb.IsvbWarning")


@pytest.fixture(scope="module")
def client(server):
    with isvb.connect(server.address) as connected:
        yield connected


def by_case(calibration):
    return {(row.scenario, row.method): row for row in calibration.rows}


def test_on_a_confounded_design_isvb_fails_and_robust_holds(client):
    problem = Confounded().simulate(1, "confounded", 0)
    data = client.upload(problem.x, problem.y)
    rows = by_case(data.calibrate([0], methods=["isvb", "robust"], replicates=150))
    assert rows["confounded", "isvb"].coverage < 0.7
    assert rows["confounded", "robust"].coverage > 0.88
    assert rows["sparse", "robust"].coverage > 0.88
    assert rows["confounded", "robust"].error < rows["confounded", "isvb"].error


def test_on_independent_columns_the_figures_are_the_oracles(client):
    frame = dose_table(noise=2.0)
    calibration = client.upload(frame, response="y").calibrate(["dose"], replicates=150)
    _, se = least_squares(frame, ["dose", *SIGNALS])
    assert calibration.noise_sd == pytest.approx(2, rel=0.2)
    assert calibration.support_size == len(SIGNALS)
    for method in "isvb", "refined", "robust":
        row = by_case(calibration)["sparse", method]
        assert (row.target, row.replicates, row.failures) == ("dose", 150, 0)
        assert row.coverage == pytest.approx(0.95, abs=0.06)
        binomial_se = np.sqrt(row.coverage * (1 - row.coverage) / 150)
        assert row.coverage_se == pytest.approx(binomial_se, abs=0.005)
        assert row.length == pytest.approx(2 * 1.98 * se, rel=0.1)
        assert row.error == pytest.approx(np.sqrt(2 / np.pi) * se, abs=4 * row.error_se)


def test_coverage_follows_the_level(client):
    data = client.upload(dose_table(), response="y")
    calibration = data.calibrate(["dose"], methods=["isvb"], replicates=300, level=0.5)
    assert by_case(calibration)["sparse", "isvb"].coverage == pytest.approx(0.5, abs=0.1)


def test_every_method_and_target_gets_its_rows(client):
    methods, targets = [method for method in METHODS if method != "zz"], ["z0", "dose"]
    data = client.upload(dose_table(), response="y")
    rows = data.calibrate(targets, methods=methods, replicates=3).rows
    assert sorted((row.scenario, row.method, row.target) for row in rows) == sorted(
        (s, m, t) for s in ("sparse", "confounded") for m in methods for t in targets
    )
    assert all(row.length > 0 for row in rows)


def test_figures_depend_on_the_seed_alone_and_the_cache_is_left_alone(start_server):
    def calibrate(threads, seed):
        with isvb.connect(start_server(threads=threads).address) as own:
            data = own.upload(dose_table(), response="y")
            rows = data.calibrate(["dose"], replicates=10, seed=seed).rows
            assert not data.fit(["dose"]).cache_hit
            return rows

    assert calibrate(threads=1, seed=5) == calibrate(threads=3, seed=5) != calibrate(1, seed=6)
