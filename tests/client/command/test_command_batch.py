import io
import os
import pty
import select
import signal
import subprocess

import pandas as pd
import pytest
from scipy import stats

from support.server import COMMAND, wait_until


def test_scan_prints_a_row_for_each_column_as_csv_or_json(command, trial):
    words = ["-", "--response=y", "--exclude=marker1", "--level=0.9"]
    text = pd.read_csv(trial[0]).copy().assign(flat=1).to_csv(index=False)
    result = command("scan", *words, input=text)
    assert "\r" not in result.stderr
    frame = pd.read_csv(io.StringIO(result.stdout), index_col=0)
    assert list(frame.index) == ["dose", *(f"marker{i}" for i in range(2, 121)), "flat"]
    assert "constant" in frame.error["flat"]
    assert frame.loc["flat"].drop("error").isna().all()

    (dose,) = command.json("fit", *words, "--target=dose", input=text)["targets"]
    assert frame.lower["dose"] == pytest.approx(dose["lower"], abs=0.01 * dose["sd"])
    fitted = frame.drop("flat")
    adjusted = stats.false_discovery_control(fitted.tail_probability)
    assert list(fitted.benjamini_hochberg) == pytest.approx(adjusted)

    *rows, flat = command.json("scan", *words, input=text)["targets"]
    assert [row["holm"] for row in rows] == list(fitted.holm)
    assert (flat["mean"], flat["error"]) == (None, frame.error["flat"])


def test_compare_gives_each_methods_own_fit(command, trial):
    methods = command.json("compare", *trial, "--prior", "gaussian:1")["methods"]
    assert [m["method"] for m in methods] == ["isvb", "refined", "robust", "mf", "zz", "jm"]
    assert methods[0]["targets"] == command.json("fit", *trial, "--prior=gaussian:1")["targets"]
    assert methods[4]["targets"] == command.json("fit", *trial, "--method=zz")["targets"]


def test_compare_goes_on_when_one_method_refuses(command, trial):
    result = command("compare", *trial, "--target=marker7", "--method=isvb,zz")
    rows = [line.split()[:2] for line in result.stdout.splitlines()]
    assert rows.count(["zz", "refused"]) == 2
    assert [row[:1] for row in rows].count(["isvb"]) == 2
    assert result.stderr.startswith("warning: zz: ")
    assert '"dose"' in command.error("compare", *trial, "--target=dose")


def test_calibrate_is_reproducible_and_readable(command, trial):
    words = ["calibrate", *trial, "--method=isvb,mf", "--replicates=12"]
    results = command.json(*words)["results"]
    assert {(r["scenario"], r["method"], r["replicates"]) for r in results} == {
        (scenario, method, 12) for scenario in ("sparse", "confounded") for method in ("isvb", "mf")
    }
    assert results != command.json(*words, "--seed=1")["results"]
    table = [line.split()[:4] for line in command(*words).stdout.splitlines()]
    for r in results:
        assert [r["scenario"], "dose", r["method"], f"{r['coverage']:.3f}"] in table


def test_a_terminal_gets_a_progress_bar_and_ctrl_c_cancels_on_the_server(start_server, trial):
    server = start_server(threads=1)
    words = ["calibrate", *trial, "--noise=lasso-cv", "--replicates=10000"]
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [COMMAND, *words, "--server", server.address],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            shown = b""
            while b"simulations" not in shown:
                assert select.select([screen], [], [], 60)[0], shown
                shown += os.read(screen, 1000)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == -signal.SIGINT
            assert process.stdout.read() == b""
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)
    wait_until(lambda: server.metric("isvb_requests_total", rpc="Calibrate", code="CANCELLED"))
    wait_until(lambda: server.metric("isvb_workers_busy") == 0)
