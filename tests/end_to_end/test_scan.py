"""A scan is many single fits, with tail probabilities adjusted for their number."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import isvb
from support.regression import METHODS, SIGNALS, dose_table

pytestmark = pytest.mark.filterwarnings("ignore::isvb.IsvbWarning")


@pytest.fixture(scope="module")
def client(server):
    with isvb.connect(server.address) as connected:
        yield connected


def correlated_table():
    """More columns than rows, a shared factor, and one weak signal among the strong."""
    frame = dose_table(rows=40, controls=49)
    shared = np.random.default_rng(1).standard_normal((40, 1))
    frame.iloc[:, :-1] += shared
    return frame.assign(y=frame.y + 2 * shared[:, 0] + 0.5 * frame.z2)


def assert_rows_equal_single_fits(data, names, **options):
    rows = data.scan(names, **options)
    assert list(rows.index) == names
    for name, row in rows.iterrows():
        fit = data.fit([name], **options)
        single = [*fit.mean, *fit.sd, *fit.interval()[0], *fit.tail_probability, fit.noise_sd]
        scanned = row[["mean", "sd", "lower", "upper", "tail_probability", "noise_sd"]]
        np.testing.assert_allclose(scanned.to_numpy(float), single, rtol=1e-9, err_msg=name)
        assert row["converged"] == fit.converged
        assert all(warning.code in row["warnings"] for warning in fit.warnings)


@pytest.mark.parametrize("method", METHODS)
def test_each_row_equals_a_single_fit(client, method):
    frame = correlated_table()
    names = list(frame.columns[:-1])
    assert_rows_equal_single_fits(client.upload(frame, response="y"), names, method=method)


@pytest.mark.parametrize(
    "options",
    [
        {"noise": "lasso-cv", "level": 0.8},
        {"noise": 1.0, "intercept": False, "standardize": False, "prior": "laplace:0.5"},
        {"controls": ["z1", "z9"], "exclude": ["z3"], "prior": "gaussian:1"},
    ],
    ids=["lasso-cv", "the paper's settings", "forced and excluded"],
)
def test_rows_equal_single_fits_under_any_options(client, options):
    data = client.upload(correlated_table(), response="y")
    assert_rows_equal_single_fits(data, ["z7", "dose", "z2", "z0"], **options)


def test_rows_equal_single_fits_on_riboflavin(client, test_data):
    data = client.upload(pd.read_csv(test_data / "riboflavin.csv"), response="y")
    assert_rows_equal_single_fits(data, ["YXLD_at", "YXLE_at", "YOAB_at", *data.columns[1::300]])


def holm(p):
    """Each p times the number of tests not yet rejected, and never below a smaller p's."""
    return [min(1, max(q * np.sum(p >= q) for q in p[p <= each])) for each in p]


def test_adjustments_are_holms_and_benjamini_and_hochbergs(client):
    frame = dose_table(rows=60, controls=79)
    frame["y"] += frame.loc[:, "z2":"z7"] @ np.linspace(0.3, 0.8, 6)
    rows = client.upload(frame, response="y").scan()
    p = rows["tail_probability"].to_numpy()
    np.testing.assert_allclose(rows["holm"], holm(p), rtol=1e-12)
    np.testing.assert_allclose(rows["benjamini_hochberg"], stats.false_discovery_control(p), 1e-12)
    assert (rows.loc[["dose", *SIGNALS], "holm"] < 0.05).all()


def test_a_column_that_cannot_be_a_target_is_reported_and_not_counted(client):
    frame = dose_table(controls=8).assign(batch=1.0)
    rows = client.upload(frame, response="y").scan(controls=["z6"], exclude=["z7"])
    assert list(rows.index) == ["dose", "z0", "z1", "z2", "z3", "z4", "z5", "batch"]
    assert "constant" in rows.loc["batch", "error"]
    good = rows.drop("batch")
    np.testing.assert_allclose(good["holm"], holm(good["tail_probability"].to_numpy()), rtol=1e-12)


def test_a_scan_does_not_depend_on_threads_and_leaves_the_cache_alone(start_server):
    scans = []
    for threads in 1, 3:
        with isvb.connect(start_server(threads=threads).address) as own:
            data = own.upload(correlated_table(), response="y")
            data.fit(["dose"], method="refined")
            scans.append(data.scan(method="refined"))
            assert data.fit(["dose"], method="refined").cache_hit
            assert not data.fit(["z0"], method="refined").cache_hit
    pd.testing.assert_frame_equal(*scans, check_exact=True)
