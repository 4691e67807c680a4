import gzip
import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import isvb
from support.server import COMMAND


def test_the_script_reproduces_the_quick_start_table(trial_file):
    printed = subprocess.check_output([sys.executable, trial_file.with_name("make_trial.py")])
    assert printed == trial_file.read_bytes()


def test_the_quick_start_finds_the_truth(command, trial):
    fit = command.json("fit", *trial, env={"ISVB_SERVER": ""})
    (dose,) = fit["targets"]
    assert dose["lower"] < 2 < dose["upper"] < dose["lower"] + 0.6
    assert (fit["rows"], fit["candidate_controls"], fit["warnings"]) == (80, 120, [])
    found = {c["name"] for c in fit["controls"] if c["inclusion_probability"] > 0.9}
    assert found == {"marker7", "marker23", "marker58", "marker104"}


def test_with_every_control_forced_the_answer_is_least_squares(command, trial_file, tmp_path):
    frame = pd.read_csv(trial_file)[["y", "dose", "marker7", "marker23"]]
    frame.to_csv(tmp_path / "t.csv", index=False)
    fit = command.json(
        *("fit", tmp_path / "t.csv", "--response=y", "--target=marker7,dose", "--control=marker23"),
        *("--noise=1.5", "--level=0.9", "--contrast", "gap=-1,1", "--contrast", "-1,-1"),
    )
    x = frame[["marker7", "dose", "marker23"]].assign(one=1).to_numpy()
    mean = np.linalg.lstsq(x, frame.y, rcond=None)[0][:2]
    covariance = 1.5**2 * np.linalg.inv(x.T @ x)[:2, :2]
    np.testing.assert_allclose(fit["covariance"], covariance, rtol=1e-8)
    assert [row["name"] for row in fit["contrasts"]] == ["gap", "-1,-1"]
    for row, w in zip(
        fit["targets"] + fit["contrasts"],
        np.array([[1, 0], [0, 1], [-1, 1], [-1, -1]]),
        strict=True,
    ):
        expected = stats.norm.interval(0.9, w @ mean, np.sqrt(w @ covariance @ w))
        assert (row["lower"], row["upper"]) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--method refined", {"method": "refined"}),
        ("--noise lasso-cv", {"noise": "lasso-cv"}),
        ("--no-intercept", {"intercept": False}),
        ("--no-standardize", {"standardize": False}),
        ("--lambda 3", {"slab_rate": 3}),
        ("--inclusion-prior 0.2", {"inclusion_prior": 0.2}),
        ("--tolerance 0.5", {"tolerance": 0.5}),
        ("--max-sweeps 1", {"max_sweeps": 1}),
        ("--exclude marker7", {"exclude": ["marker7"]}),
        ("--prior laplace:0.1", {"prior": "laplace:0.1"}),
        ("--prior gaussian:0.1", {"prior": "gaussian:0.1"}),
        ("--fix-nuisance", {"fix_nuisance": True}),
    ],
)
@pytest.mark.filterwarnings("ignore:not_converged")
def test_each_flag_is_the_python_option_of_its_name(command, trial, flags, options):
    (dose,) = command.json("fit", *trial, *flags.split())["targets"]
    with isvb.connect(command.address) as client:
        data = client.upload(pd.read_csv(trial[0]), response="y")
        expected = data.fit(["dose"], **options).interval(0.95)[0].tolist()
        assert (
            [dose["lower"], dose["upper"]] == expected != data.fit(["dose"]).interval()[0].tolist()
        )


@pytest.mark.parametrize("scale", [1, 1e-12, 1e12])
def test_the_readable_table_keeps_the_digits_that_matter(command, trial, scale):
    frame = pd.read_csv(trial[0]).copy()
    text = frame.assign(y=frame.y * scale).to_csv(index=False)
    (dose,) = command.json("fit", "-", *trial[1:], input=text)["targets"]
    lines = command("fit", "-", *trial[1:], input=text).stdout.splitlines()
    shown = next(line for line in lines if line.startswith("dose")).split()[1:5]
    expected = [dose[key] for key in ("mean", "sd", "lower", "upper")]
    assert list(map(float, shown)) == pytest.approx(expected, abs=dose["sd"] / 100, rel=0)


def test_confounding_is_warned_of_and_robust_says_what_it_forced_in(command, trial):
    frame = pd.read_csv(trial[0]).copy()
    text = frame.assign(marker1=frame.dose + 0.3 * frame.marker1).to_csv(index=False)
    default = command("fit", "-", *trial[1:], input=text)
    assert default.stderr.startswith("warning: ")
    assert "marker1" in default.stderr
    assert "confounding" in default.stdout
    robust = command("fit", "-", *trial[1:], "--method", "robust", input=text).stdout
    assert any(line.startswith("forced in") and '"marker1"' in line for line in robust.split("\n"))


def test_a_factor_as_the_target_takes_all_its_indicators(command, trial_file):
    text = pd.read_csv(trial_file).copy().assign(Région=list("cabb" * 20)).to_csv(index=False)
    fit = command.json("fit", "-", "--response", "Y", "--target", "region, dose", input=text)
    assert [target["name"] for target in fit["targets"]] == ["Région=b", "Région=c", "dose"]
    assert [warning["code"] for warning in fit["warnings"]] == ["factor"]


def test_other_forms_of_the_table_give_the_same_answer(command, trial, tmp_path):
    frame = pd.read_csv(trial[0]).rename(index="s{}".format)
    frame.to_csv(tmp_path / "excel.txt", sep=";", decimal=",", encoding="utf-16")
    genes = frame.drop(columns="y").T.to_csv(sep="\t")
    (tmp_path / "genes.gz").write_bytes(gzip.compress(genes.encode()))
    frame.y[::-1].to_csv(tmp_path / "y.csv")
    expected = command.json("fit", *trial)["targets"]
    for words in (["excel.txt"], ["genes.gz", "--transpose", "--response-file", "y.csv"]):
        assert command.json("fit", *words, *trial[1:], cwd=tmp_path)["targets"] == expected


def test_sample_prints_the_same_draws_as_csv_json_and_python(command, trial):
    words = ["sample", *trial, "--target", "marker7", "--draws", "1e5", "--seed", 2**63 + 1]
    frame = pd.read_csv(io.StringIO(command(*words).stdout))
    assert list(frame) == ["dose", "marker7"]
    answer = command.json(*words)
    assert answer["draws"] == frame.to_numpy().tolist()
    with isvb.connect(command.address) as client:
        fit = client.dataset(answer["dataset_id"], response="y").fit(["dose", "marker7"])
        assert np.array_equal(fit.sample(100_000, seed=2**63 + 1), frame)


def test_names_stay_text_in_csv_and_on_the_terminal(command, trial_file):
    names = ["=cmd|x", "+1", "-1", "@SUM(A1)", "a;=1", 'q"x', "\x1b[2J", "\u202eabc"]
    frame = pd.read_csv(trial_file).iloc[:, : len(names) + 1].set_axis(["y", *names], axis=1)
    words = ["-", "--response=y", *(f"--target={name}" for name in names)]
    text = frame.to_csv(index=False)
    safe = ["'=cmd|x", "'+1", "'-1", "'@SUM(A1)", "a;'=1", 'q"x', r"\x1b[2J", r"\u202eabc"]
    assert list(pd.read_csv(io.StringIO(command("sample", *words, input=text).stdout))) == safe
    assert list(pd.read_csv(io.StringIO(command("scan", *words, input=text).stdout)).name) == safe
    assert command("fit", *words, input=text).stdout.replace("\n", "").isprintable()
    printed = command("fit", *words, "--json", input=text).stdout
    assert printed.isascii()
    assert [target["name"] for target in json.loads(printed)["targets"]] == names


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--target doze", 'Did you mean "dose"?'),
        ("--target dose", '"dose"'),
        ("--control y", '"y"'),
        ("--level 95", "--level"),
        ("--level nan", "--level"),
        ("--noise -1", "--noise"),
        ("--prior cauchy:1", "laplace:SCALE"),
        ("--method best", "refined"),
        ("--contrast 1,-1", "weight"),
        ("--top -1", "--top"),
        ("--missing keep", "refuse or drop"),
        ("--separator x", "separator"),
        ("--response-file nowhere.csv", "nowhere.csv: cannot open"),
        ("--dataset abc", "either"),
        ("--bogus", "isvb fit --help"),
    ],
)
def test_bad_usage_is_named(command, trial, flags, said):
    assert said in command.error("fit", *trial, *flags.split())


def test_the_servers_advice_comes_with_its_flag(command, trial):
    frame = pd.read_csv(trial[0]).copy()
    text = frame.assign(twin=frame.dose).to_csv(index=False)
    assert "--exclude" in command.error("fit", "-", *trial[1:], input=text)


def test_a_full_disk_is_an_error(trial):
    with open("/dev/full", "w") as full:
        result = subprocess.run([COMMAND, "fit", *trial], stdout=full, stderr=subprocess.PIPE)
    assert result.returncode == 1
    assert b"No space left" in result.stderr
