"""compare, scan and calibrate."""

import io
import sys

import numpy as np
import pytest
from scipy import stats

import isvb
from isvb import _progress

pytestmark = pytest.mark.filterwarnings("ignore::isvb.IsvbWarning")


def test_compare_gives_each_methods_own_fit(client, xy):
    data = client.upload(*xy)
    comparison = data.compare(iter([0]), level=0.9, prior="gaussian:1", controls=iter([7]))
    assert list(comparison) == ["isvb", "refined", "robust", "mf", "zz", "jm"]
    table = comparison.to_frame()
    for method in comparison:
        prior = "gaussian:1" if method == "isvb" else "flat"
        alone = data.fit(0, method=method, prior=prior, controls=7).interval(0.9)
        assert table.loc[(method, "x0"), ["lower", "upper"]].tolist() == alone[0].tolist()
        assert f"x0      {method} " in str(comparison)


def test_compare_reports_one_refusal_and_raises_if_all_refuse(client, xy):
    data = client.upload(*xy)
    comparison = data.compare([0, 1], methods=["zz", "jm"])
    assert (list(comparison), list(comparison.errors)) == (["jm"], ["zz"])
    assert "zz refused" in comparison._repr_html_()
    with pytest.raises(isvb.InvalidInputError, match="x0"):
        data.compare([0, 0])


def test_a_scan_has_a_row_for_each_column_equal_to_its_own_fit(client, xy):
    data = client.upload(*xy)
    scan = data.scan(level=0.9, exclude=119)
    assert scan.index.tolist() == data.columns[:119]
    for name in ("x0", "x50"):
        alone = data.fit(name, level=0.9, exclude=119).to_frame().loc[name]
        assert scan.loc[name, alone.index].tolist() == pytest.approx(alone.tolist())
    expected = stats.false_discovery_control(scan.tail_probability)
    assert scan.benjamini_hochberg.to_numpy() == pytest.approx(expected)
    assert scan.index[scan.holm < 0.001].tolist() == ["x0", "x1", "x5", "x6"]


def test_a_scan_says_which_columns_it_could_not_estimate(client, frame):
    data = client.upload(frame.assign(one=1), response="y")
    with pytest.warns(isvb.IsvbWarning) as caught:
        scan = data.scan(["one", "dose"])
    assert "constant" in scan.error["one"]
    assert scan["mean"].isna().tolist() == [True, False]
    assert any("not_estimated: in 1 of 2 rows" in str(warning.message) for warning in caught)


def test_without_pandas_a_scan_is_a_dict_and_frames_say_what_to_install(client, xy, monkeypatch):
    data = client.upload(*xy)
    expected = data.scan([3, 1])
    monkeypatch.setitem(sys.modules, "pandas", None)
    scan = data.scan([3, 1])
    assert scan["name"].tolist() == ["x3", "x1"]
    assert scan["mean"].tolist() == expected["mean"].tolist()
    with pytest.raises(isvb.MissingPackageError, match="pip install pandas"):
        data.fit(0).to_frame()


def test_calibrate_reports_coverage_near_the_level_on_an_easy_design(client, frame):
    data = client.upload(frame, response="y")
    result = data.calibrate("dose", methods=["isvb", "robust"], replicates=150, level=0.7, seed=3)
    table = result.to_frame().set_index(["scenario", "method"])
    assert set(table.index) == {
        (s, m) for s in ("sparse", "confounded") for m in ("isvb", "robust")
    }
    assert (table.replicates + table.failures == 150).all()
    assert table.coverage["sparse"].to_numpy() == pytest.approx(0.7, abs=0.15)
    assert result.noise_sd == pytest.approx(1, abs=0.3)
    assert "Calibration of 70% intervals" in str(result)


@pytest.mark.parametrize(
    ("terminal", "progress", "long", "shown"),
    [
        (True, None, True, True),
        (True, None, False, False),
        (False, None, True, False),
        (True, False, True, False),
        (False, True, False, True),
    ],
)
def test_a_bar_shows_for_long_work_in_a_terminal_or_on_request(
    client, xy, monkeypatch, terminal, progress, long, shown
):
    stderr = io.StringIO()
    stderr.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stderr)
    monkeypatch.setattr(_progress, "_DELAY_SECONDS", 0 if long else np.inf)
    client.upload(*xy).scan([0, 1, 2], progress=progress)
    assert ("scan:" in stderr.getvalue()) == shown
