"""Tables that trouble regression tools get the right answer or a clear refusal, with any method."""

import numpy as np
import pandas as pd
import pytest

import isvb
from support.regression import DOSE_EFFECT, METHODS, SIGNALS, codes, dose_table, least_squares

pytestmark = pytest.mark.filterwarnings("ignore::isvb.IsvbWarning")
tall_and_wide = pytest.mark.parametrize("controls", [30, 150], ids=["tall", "wide"])


@pytest.fixture(scope="module")
def client(server):
    with isvb.connect(server.address) as connected:
        yield connected


@pytest.fixture(params=METHODS)
def method(request):
    return request.param


@pytest.fixture
def fit(client, method):
    def run(frame, targets=("dose",), **options):
        return client.upload(frame, response="y").fit(list(targets), method=method, **options)

    return run


def assert_near_the_oracle(result, frame, columns=("dose", *SIGNALS), slack=2):
    """The oracle is least squares on the columns that matter."""
    estimate, se = least_squares(frame, list(columns))
    lower, upper = result.interval(0.95)[0]
    assert result.converged
    assert result.mean[0] == pytest.approx(estimate, abs=slack * se)
    assert 0.7 * se < result.sd[0] < slack * se
    assert lower < estimate < upper


def assert_refused(call, *columns):
    with pytest.raises(isvb.InvalidInputError) as refusal:
        call()
    for column in columns:
        assert f'"{column}"' in str(refusal.value)


def with_levels(frame):
    """Adds an indicator for every level of a factor that has an effect."""
    level = np.arange(len(frame)) % 3
    indicators = {name: 1.0 * (level == j) for j, name in enumerate(["low", "mid", "high"])}
    return frame.assign(**indicators, y=frame.y + 3 * level)


@tall_and_wide
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (-1000, 32)], ids=["copy", "other units"])
def test_a_control_that_equals_the_target_is_refused(fit, controls, scale, shift):
    frame = dose_table(controls=controls)
    assert_refused(lambda: fit(frame.assign(twin=scale * frame.dose + shift)), "dose", "twin")


@tall_and_wide
def test_controls_that_sum_to_the_target_are_refused(fit, controls):
    frame = dose_table(controls=controls)
    frame["rest"] = frame.dose - frame.z5 - frame.z6
    assert_refused(lambda: fit(frame), "dose", "rest", "z5", "z6")


@tall_and_wide
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (100, -5)], ids=["copy", "other units"])
def test_the_response_among_the_controls_is_refused(fit, controls, scale, shift):
    frame = dose_table(controls=controls)
    assert_refused(lambda: fit(frame.assign(outcome=scale * frame.y + shift)), "outcome")


def test_a_redundant_forced_control_changes_nothing(fit):
    frame = dose_table()
    plain = fit(frame, controls=["z0", "z1"])
    redundant = fit(frame.assign(both=frame.z0 + frame.z1), controls=["z0", "z1", "both"])
    np.testing.assert_allclose(redundant.interval(), plain.interval(), rtol=1e-6)
    assert any("both" in warning.columns for warning in redundant.warnings)


def test_forced_controls_that_span_the_target_are_refused(fit):
    frame = dose_table()
    frame["rest"] = frame.dose - frame.z5
    assert_refused(lambda: fit(frame, controls=["rest", "z5"]), "dose")


@pytest.mark.parametrize("forced", [[], ["low", "mid", "high"]], ids=["free", "forced"])
def test_all_levels_of_a_factor_may_be_controls_beside_the_intercept(fit, forced):
    frame = with_levels(dose_table())
    assert_near_the_oracle(fit(frame, controls=forced), frame, ["dose", *SIGNALS, "mid", "high"])


def test_one_level_is_no_target_while_all_the_others_are_controls(fit):
    assert_refused(lambda: fit(with_levels(dose_table()), ["high"]), "high", "low", "mid")


def test_all_levels_of_a_factor_cannot_be_targets_beside_the_intercept(fit, method):
    cause = "one target" if method == "zz" else "high.*low.*mid"
    with pytest.raises(isvb.InvalidInputError, match=cause):
        fit(with_levels(dose_table()), ["low", "mid", "high"])


@tall_and_wide
def test_a_control_with_a_single_one_does_no_harm(fit, controls):
    frame = dose_table(controls=controls).assign(rare=1.0 * (np.arange(100) == 17))
    assert_near_the_oracle(fit(frame), frame)


def test_a_target_with_a_single_one_is_as_uncertain_as_one_row(fit):
    frame = dose_table().assign(rare=1.0 * (np.arange(100) == 17))
    frame["y"] += 12 * frame.rare
    assert_near_the_oracle(fit(frame, ["rare"]), frame, ["rare", "dose", *SIGNALS])


@pytest.mark.parametrize("controls", [5, 60], ids=["tall", "wide"])
def test_twenty_rows_are_enough_for_strong_signals(fit, controls):
    frame = dose_table(rows=20, controls=controls, noise=0.5)
    assert_near_the_oracle(fit(frame), frame, slack=4)


@tall_and_wide
def test_a_response_without_noise_is_solved_or_refused(fit, controls):
    try:
        result = fit(dose_table(controls=controls, noise=0))
    except isvb.InvalidInputError as refusal:
        assert "noise" in str(refusal)
    else:
        lower, upper = result.interval()[0]
        assert lower - 1e-9 <= DOSE_EFFECT <= upper + 1e-9
        assert upper - lower < 0.1


@tall_and_wide
@pytest.mark.parametrize(("dose_unit", "y_unit"), [(1e-9, 1e9), (1e9, 1e-9), (1, 1)])
def test_extreme_scales_change_only_the_units(fit, controls, dose_unit, y_unit):
    frame = dose_table(controls=controls)
    units = np.array([dose_unit, *np.resize([1e-9, 1e9], controls), y_unit])
    rescaled = fit(frame * units).interval() * dose_unit / y_unit
    np.testing.assert_allclose(rescaled, fit(frame).interval(), rtol=1e-4)


@tall_and_wide
def test_a_mean_of_a_billion_changes_nothing(fit, controls):
    frame = dose_table(controls=controls)
    np.testing.assert_allclose(fit(frame + 1e9).interval(), fit(frame).interval(), rtol=1e-4)


@tall_and_wide
def test_with_no_control_selected_the_answer_is_simple_regression(fit, controls):
    frame = dose_table(controls=controls)
    frame["y"] -= 3 * (frame.z0 - frame.z1)
    assert_near_the_oracle(fit(frame), frame, ["dose"])


@tall_and_wide
def test_a_response_unrelated_to_anything_has_no_effect(fit, controls):
    frame = dose_table(controls=controls).assign(y=np.random.default_rng(1).standard_normal(100))
    result = fit(frame)
    lower, upper = result.interval()[0]
    assert -0.5 < lower <= 0 <= upper < 0.5
    assert result.noise_sd == pytest.approx(frame.y.std(), rel=0.15)


def test_a_binary_response_warns_that_the_model_is_linear(fit):
    frame = dose_table(rows=400)
    frame["y"] = 1.0 * (frame.y > 0)
    result = fit(frame)
    assert any("linear" in warning.message for warning in result.warnings)
    assert_near_the_oracle(result, frame)


def test_no_controls_at_all_is_least_squares(fit):
    frame = dose_table(noise=0.1)[["dose", "y"]]
    assert_near_the_oracle(fit(frame), frame, ["dose"], slack=1.1)


@tall_and_wide
def test_duplicated_controls_do_no_harm(fit, controls):
    frame = dose_table(controls=controls)
    frame = pd.concat([frame, frame[["z0", "z1", "z2"]].add_suffix(" again")], axis=1)
    assert_near_the_oracle(fit(frame), frame)


def test_a_constant_control_is_dropped_with_a_warning(fit):
    frame = dose_table()
    result = fit(frame.assign(batch=0.1))
    assert "constant_control" in codes(result)
    assert any("batch" in warning.columns for warning in result.warnings)
    np.testing.assert_allclose(result.interval(), fit(frame).interval(), rtol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_rare_variant_among_many_is_not_mistaken_for_their_sum(fit, seed):
    rng = np.random.default_rng(seed)
    frame = dose_table(controls=400, seed=seed)
    frame.iloc[:, :-1] = 1.0 * (rng.random((100, 401)) < 0.02)
    frame.loc[:9, "dose"] = 1.0  # With fewer carriers, it often is the sum of a few.
    frame["y"] = 6 * frame.dose + rng.standard_normal(100)
    assert_near_the_oracle(fit(frame), frame, ["dose"], slack=4)


@pytest.mark.parametrize("seed", range(3))
def test_replicated_rows_of_a_wide_design_are_not_refused(fit, seed):
    frame = dose_table(71, 300, noise=0).sample(frac=1, replace=True, random_state=seed)
    frame["y"] += np.random.default_rng(seed).standard_normal(71)
    assert fit(frame).mean[0] == pytest.approx(DOSE_EFFECT, abs=1)


def test_one_of_many_levels_is_no_target_in_a_wide_table_either(fit):
    levels = pd.get_dummies(np.arange(100) % 20, prefix="site", dtype=float)
    frame = pd.concat([dose_table(controls=150), levels], axis=1)
    assert_refused(lambda: fit(frame, ["site_3"]), "site_3", "site_0")


def test_a_rounded_copy_of_the_response_is_pointed_out(fit):
    frame = dose_table()
    warnings = fit(frame.assign(rounded=frame.y.round(1))).warnings
    assert ("response_among_controls", ["rounded"]) in [(w.code, list(w.columns)) for w in warnings]


def test_a_known_noise_far_below_the_residuals_is_pointed_out(fit):
    assert "noise_mismatch" in codes(fit(dose_table(), noise=0.01))


@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-5, 1e-6, 1e-8])
def test_robust_never_books_a_near_twins_effect_to_the_target(client, gap):
    frame = dose_table(controls=150)
    nudge = gap * np.random.default_rng(1).standard_normal(100)
    data = client.upload(frame.assign(twin=frame.dose, dose=frame.dose + nudge), response="y")
    try:
        lower, upper = data.fit(["dose"], method="robust").interval(0.999)[0]
    except isvb.InvalidInputError as refusal:
        assert '"twin"' in str(refusal)
    else:
        assert lower < 0 < upper


@pytest.mark.parametrize("method", ["isvb", "refined", "robust"])
def test_controls_that_matter_only_together_are_found_in_a_tall_table(fit):
    frame = dose_table()
    frame = frame.assign(z3=frame.z2 + 0.05 * frame.z3, dose=frame.dose + frame.z3)
    frame["y"] += 3 * (frame.z3 - frame.z2) / 0.05
    estimate, se = least_squares(frame, ["dose", *SIGNALS, "z2", "z3"])
    # Their effects are 20 noise sds each, which the default slab all but rules out.
    assert fit(frame, slab_rate=0.01).mean[0] == pytest.approx(estimate, abs=2 * se)
