"""Answers agree with published ones, through the command and through Python."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import isvb
from study.designs import Growth
from support.regression import codes
from support.server import COMMAND

pytestmark = pytest.mark.filterwarnings("ignore::isvb.IsvbWarning")

# From 50,000 draws of the R code of the paper's authors: the mean and the 95% interval.
ONE_TARGET = {
    "independent": (4.1056, 3.9123, 4.2981),
    "equicorrelated": (3.7384, 3.4377, 4.0400),
    "autoregressive": (4.1540, 3.9504, 4.3565),
}
THREE_MEANS = [4.0387, 4.1091, 3.9202]
THREE_COVARIANCE = np.array(
    [[0.02054, 0.00223, 0.00072], [0.00223, 0.01869, -0.00298], [0.00072, -0.00298, 0.02085]]
)


def command(*arguments):
    done = subprocess.run([COMMAND, "fit", *arguments, "--json"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def through_the_command(address, path, targets):
    settings = ["--noise", "1", "--no-intercept", "--no-standardize", "--server", address]
    answer = command(path, "--response", "y", "--target", ",".join(targets), *settings)
    rows = pd.DataFrame(answer["targets"])
    covariance = np.reshape(answer["covariance"], (len(targets), -1))
    return rows["mean"].to_numpy(), covariance, rows[["lower", "upper"]].to_numpy()


def through_python(address, path, targets):
    settings = {"noise": 1.0, "intercept": False, "standardize": False, "server": address}
    fit = isvb.fit(pd.read_csv(path), response="y", targets=targets, **settings)
    return fit.mean, fit.cov, fit.interval(0.95)


both_clients = pytest.mark.parametrize("ask", [through_the_command, through_python])


@both_clients
@pytest.mark.parametrize("table", ONE_TARGET)
def test_one_target_agrees_with_the_authors_code(server, test_data, ask, table):
    mean, covariance, interval = ask(server.address, test_data / f"reference/{table}.csv", ["x1"])
    their_mean, lower, upper = ONE_TARGET[table]
    assert mean[0] == pytest.approx(their_mean, abs=0.1 * np.sqrt(covariance[0, 0]))
    assert np.ptp(interval[0]) == pytest.approx(upper - lower, rel=0.06)


@both_clients
def test_three_targets_agree_with_the_authors_code(server, test_data, ask):
    path = test_data / "reference/three-targets.csv"
    mean, covariance, _ = ask(server.address, path, ["x1", "x2", "x3"])
    sd, their_sd = np.sqrt(np.diag(covariance)), np.sqrt(np.diag(THREE_COVARIANCE))
    np.testing.assert_array_less(np.abs(mean - THREE_MEANS), 0.1 * their_sd)
    np.testing.assert_allclose(sd, their_sd, rtol=0.06)
    their_correlation = THREE_COVARIANCE / np.outer(their_sd, their_sd)
    np.testing.assert_allclose(covariance / np.outer(sd, sd), their_correlation, atol=0.1)


@pytest.mark.parametrize(
    ("table", "response", "target", "rows"),
    [("riboflavin", "y", "YXLD_at", 71), ("growth", "Outcome", "gdpsh465", 90)],
)
def test_a_new_level_on_real_data_is_a_cache_hit(
    start_server, test_data, table, response, target, rows
):
    arguments = [test_data / f"{table}.csv", "--response", response, "--target", target]
    alone = command(*arguments)
    server = start_server()
    first = command(*arguments, "--server", server.address)
    second = command(*arguments, "--server", server.address, "--level", "0.8")

    assert (first["rows"], first["cache_hit"], second["cache_hit"]) == (rows, False, True)
    assert server.metric("isvb_fits_total") == 1
    assert first["targets"] == alone["targets"]
    [wide], [narrow] = first["targets"], second["targets"]
    assert wide["lower"] < narrow["lower"] < narrow["upper"] < wide["upper"]
    assert narrow["mean"] == wide["mean"]


def test_the_server_uses_the_vector_instructions_that_the_processor_has(server):
    with isvb.connect(server.address) as client:
        kernels = client.server_info().kernels
    assert kernels.startswith("AVX") == ("avx2" in Path("/proc/cpuinfo").read_text().split())


@pytest.fixture
def growth(server, test_data):
    with isvb.connect(server.address) as client:
        yield client.upload(pd.read_csv(test_data / "growth.csv"), response="Outcome")


@pytest.mark.parametrize("method", ["isvb", "refined"])
def test_growth_warns_of_confounding_and_of_its_constant_column(growth, method):
    warnings = {each.code: each for each in growth.fit(["gdpsh465"], method=method).warnings}
    assert list(warnings["constant_control"].columns) == ["intercept"]
    assert "robust" in warnings["confounding"].message
    assert warnings["confounding"].columns[0] in warnings["confounding"].message


def test_robust_on_growth_is_inside_the_double_selection_interval(growth):
    fit = growth.fit(["gdpsh465"], method="robust")
    assert Growth.interval[0] < fit.mean[0] < Growth.interval[1]
    assert fit.diagnostics.forced_columns or fit.diagnostics.forced_components
    assert "confounding" not in codes(fit)


def test_forcing_every_control_of_growth_gives_the_published_least_squares(growth):
    controls = [name for name in growth.columns if name not in ("Outcome", "gdpsh465", "intercept")]
    fit = growth.fit(["gdpsh465"], controls=controls)
    assert fit.mean[0] == pytest.approx(-0.0094, abs=5e-5)
    assert fit.sd[0] == pytest.approx(
        0.0299, rel=0.04
    )  # The sd of a t is a little above its scale.
