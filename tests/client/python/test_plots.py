"""The plots are checked by the coordinates of what they draw."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate

import isvb

pytestmark = pytest.mark.filterwarnings("ignore::isvb.IsvbWarning")


@pytest.fixture
def ax():
    axes = Figure().subplots()
    yield axes
    axes.figure.savefig(io.BytesIO(), format="svg")


@pytest.fixture
def data(client, xy):
    # The first name would be a broken formula to matplotlib.
    return client.upload(*xy, names=["$^$", *(f"x{j}" for j in range(1, 120))])


def test_the_density_is_shaded_over_the_interval(data, ax):
    fit = data.fit([1, 0])
    isvb.plot.density(fit, "$^$", level=0.8, ax=ax)
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert [x.min(), x.max()] == pytest.approx(fit.interval(0.8)[1])
    assert abs(integrate.trapezoid(y, x)) == pytest.approx(0.8, abs=0.005)


def test_a_forest_has_a_line_for_each_target_or_method(data, ax):
    fit, comparison = data.fit([0, 1]), data.compare([0, 1], methods=["isvb", "mf"])
    for result, target, expected in [
        (fit, None, fit.interval()),
        (comparison, "x1", [each.interval()[1] for each in comparison.values()]),
    ]:
        ax.clear()
        isvb.plot.forest(result, target, ax=ax)
        assert np.array_equal([line.get_segments()[0][:, 0] for line in ax.collections], expected)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["isvb", "mf"]


def test_the_outer_ellipse_is_the_edge_of_the_region(data, ax):
    fit = data.fit([0, 1])
    isvb.plot.ellipses(fit, ax=ax)
    whole, star, debiasing = (line.get_xydata() - fit.mean for line in ax.lines[:3])
    assert fit.region().contains(fit.mean + 0.999 * whole).all()
    assert not fit.region().contains(fit.mean + 1.001 * whole).any()
    widths = [part.max(axis=0) ** 2 for part in (whole, star, debiasing)]
    assert widths[0] == pytest.approx(widths[1] + widths[2], rel=1e-3)
    with pytest.raises(isvb.InvalidInputError, match="two targets"):
        isvb.plot.ellipses(data.fit(0))


def test_inclusion_bars_are_the_most_probable_controls(data, ax):
    fit = data.fit(1)
    isvb.plot.inclusion(fit, 6, ax=ax)
    assert [bar.get_width() for bar in ax.patches] == list(fit.inclusion_probabilities(6).values())


def test_manhattan_shows_every_column_and_names_the_significant(data, ax):
    scan = data.scan()
    scan.loc["x5", "tail_probability"] = 0
    isvb.plot.manhattan(scan, alpha=0.001, ax=ax)
    points = dict(np.concatenate([dots.get_offsets().data for dots in ax.collections]))
    assert len(points) == 120
    assert points[50] == pytest.approx(-np.log10(scan.tail_probability["x50"]))
    assert points[5] == max(points.values()) < ax.get_ylim()[1]
    assert {"x5", "x1"} <= {text.get_text() for text in ax.texts} <= {r"\$^\$", "x1", "x5", "x6"}
