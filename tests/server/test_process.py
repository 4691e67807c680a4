import contextlib
import os
import signal
import subprocess
from pathlib import Path

import pytest

from support.api import NOT_SERVING, SERVING, Api, OpenUpload, Table, refused
from support.server import ROOT, SERVER, wait_until


def run(*arguments, **env):
    return subprocess.run(
        [SERVER, *arguments], capture_output=True, text=True, timeout=60, env=os.environ | env
    )


def test_health_and_reflection_know_the_service(api):
    assert api.health() == api.health("isvb.v1.InferenceService") == SERVING
    reflect = api.channel.stream_stream(
        "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
    )
    list_services = b"\x3a\x00"
    assert b"isvb.v1.InferenceService" in next(reflect(iter([list_services])))


def test_sigterm_reports_not_serving_finishes_open_calls_and_exits_0(own, tmp_path):
    server, api = own(data_dir=tmp_path)
    probe = {"ISVB_SERVER_LISTEN": server.address}
    assert run("health", **probe).returncode == 0
    upload = OpenUpload(api, Table())
    wait_until(lambda: server.metric("isvb_open_uploads") == 1)
    server.process.terminate()
    wait_until(lambda: api.health() == NOT_SERVING)
    assert "not serving" in run("health", **probe).stderr
    assert upload.finish() == Table().id
    assert server.process.wait(60) == 0
    assert run("health", **probe).returncode == 1


@pytest.mark.parametrize("second_signal", [False, True])
def test_drain_ends_at_its_timeout_or_a_second_signal(own, endless, second_signal):
    server, api = own(drain_timeout=1000 if second_signal else 0.2)
    fit = api.start_infer(*endless(api))
    wait_until(lambda: server.metric("isvb_workers_busy") == 1)
    server.process.terminate()
    if second_signal:
        wait_until(lambda: api.health() == NOT_SERVING)
        server.process.send_signal(signal.SIGINT)
    with refused("UNAVAILABLE", "shutting down"):
        fit.result()
    assert server.process.wait(60) == 0


def test_taken_address_is_an_error(server, start_server, connect, tmp_path):
    local = start_server(listen=f"unix:{tmp_path}/s")
    for flags in (
        ["--listen", server.address],
        ["--listen", f"localhost:{server.port}"],
        ["--listen", local.address],
        ["--listen", "127.0.0.1:0", "--metrics-listen", server.metrics_address],
    ):
        result = run(*flags)
        assert (result.returncode, result.stdout) == (1, "")
        assert "already in use" in result.stderr
    assert connect(local).health() == SERVING
    local.kill()
    assert connect(start_server(listen=local.address)).health() == SERVING


def test_flag_beats_the_environment_which_beats_the_config_file(own, tmp_path):
    config = tmp_path / "isvb.toml"
    config.write_text('max-targets = 1\nmax-draws = 1\nmax-table-size = "1 MiB"\n')
    env = {"ISVB_SERVER_CONFIG": str(config)}
    env |= {"ISVB_SERVER_MAX_TARGETS": "2", "ISVB_SERVER_MAX_DRAWS": "2"}
    limits = own(env=env, max_targets=3)[1].info().limits
    assert (limits.max_targets, limits.max_draws, limits.max_table_bytes) == (3, 2, 1 << 20)


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        ("--listen 50051", "HOST:PORT"),
        ("--listen 127.0.0.1:70000", "HOST:PORT"),
        ("--metrics-listen :9090", "--metrics-listen"),
        ("--threads 0", "--threads"),
        ("--max-draws -1", "--max-draws"),
        ("--memory lots", "--memory"),
        ("--stall-timeout nan", "--stall-timeout"),
        ("--log-level loud", "--log-level"),
        ("--tls-cert x", "--tls-key"),
        ("--tls-client-ca x", "--tls-cert"),
        ("--config missing.toml", "missing.toml"),
        ("token --tenant lab", "--token-file"),
    ],
)
def test_bad_flag_is_named(flags, phrase):
    result = run(*flags.split())
    assert result.returncode == 2
    assert phrase in result.stderr


def test_misspelt_key_in_the_config_file_is_an_error(tmp_path):
    (tmp_path / "isvb.toml").write_text('token_file = "tokens"\n')
    result = run("--config", tmp_path / "isvb.toml")
    assert result.returncode == 2
    assert "token_file" in result.stderr


def test_manual_names_every_flag():
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("operations.md", "limits.md"))
    flags = {word for word in run("--help").stdout.split() if word.startswith("--")}
    assert len(flags) > 20
    assert [flag for flag in flags if f"`{flag.rstrip(',;')}" not in manual] == []


@pytest.mark.parametrize("ending", ["parent killed", "terminated"])
def test_private_server_ignores_its_surroundings_and_cleans_up(start_server, tmp_path, ending):
    folder = tmp_path / "p"
    folder.mkdir(0o700)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as parent:
        env = {"ISVB_SERVER_TOKEN_FILE": "missing", "ISVB_SERVER_THREADS": "many"}
        server = start_server(
            private=folder, parent_pid=parent.pid, listen=None, metrics_listen=None, env=env
        )
        assert server.address == f"unix:{folder}/isvb.sock"
        server.process.send_signal(signal.SIGINT)
        with contextlib.closing(Api(server.address)) as api:
            assert api.infer(api.put(Table())).converged
        parent.kill() if ending == "parent killed" else server.process.terminate()
        assert server.process.wait(60) == 0
    assert not folder.exists()
    assert server.log_text() == ""


def test_workers_run_at_a_lower_priority_than_requests(own):
    server, _ = own(threads=2)

    def lowered():
        tasks = [int(task.name) for task in Path(f"/proc/{server.pid}/task").iterdir()]
        return sum(os.getpriority(os.PRIO_PROCESS, task) >= worker for task in tasks)

    worker = min(19, os.getpriority(os.PRIO_PROCESS, server.pid) + 5)
    assert wait_until(lambda: lowered() >= 5)
