import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from support.server import COMMAND, make_token, wait_until
from support.tls import make_certificates


def test_a_second_call_uploads_nothing_and_hits_the_cache(command, start_server, trial):
    server = start_server()
    first = command.json("fit", *trial, "--server", server.address)
    second = command.json("fit", *trial, "--server", server.address, "--level", 0.5)
    assert (first["cache_hit"], second["cache_hit"]) == (False, True)
    assert server.metric("isvb_requests_total", rpc="PutDataset") == 1


def test_datasets_are_uploaded_listed_used_and_deleted(command, start_server, trial):
    env = {"ISVB_SERVER": start_server().address}
    id = command("datasets", "upload", trial[0], env=env).stdout.strip()
    assert id == command.json("inspect", trial[0])["dataset_id"]
    assert command.json("datasets", env=env)["datasets"] == [
        {"dataset_id": id, "rows": 80, "columns": 122, "size_bytes": 80 * 122 * 8}
    ]
    assert command.json("datasets", "show", id, env=env)["column_names"][:2] == ["y", "dose"]
    by_id = command.json("fit", "--dataset", id, *trial[1:], "--exclude=marker7", env=env)
    assert by_id["targets"] == command.json("fit", *trial, "--exclude=marker7")["targets"]
    command("datasets", "delete", id, env=env)
    assert id not in command("datasets", "list", env=env).stdout
    command.error("datasets", "show", id, status=1, env=env)
    assert "--server" in command.error("datasets", env={"ISVB_SERVER": ""})


def test_tls_with_a_client_certificate_and_a_token(
    command, start_server, certificates, trial, tmp_path
):
    token = make_token(tmp_path / "tokens", "lab")
    server = start_server(
        token_file=tmp_path / "tokens",
        tls_cert=certificates.server_cert,
        tls_key=certificates.server_key,
        tls_client_ca=certificates.ca,
    )
    env = {
        "ISVB_SERVER": f"tls://localhost:{server.port}",
        "ISVB_TOKEN": token,
        "ISVB_CA_FILE": certificates.ca,
        "ISVB_CERT_FILE": certificates.client_cert,
        "ISVB_KEY_FILE": certificates.client_key,
    }
    assert command.json("fit", *trial, env=env)["rows"] == 80
    flags = [f"--{name[5:].lower().replace('_', '-')}={value}" for name, value in env.items()]
    assert command.json("fit", *trial, *flags)["cache_hit"]

    assert "ISVB_TOKEN" in command.error("fit", *trial, status=1, env={**env, "ISVB_TOKEN": ""})
    assert "hunter2" not in command.error("fit", *trial, "--token=hunter2", status=1, env=env)
    stranger = make_certificates(tmp_path / "other").ca
    untrusted = command.error("fit", *trial, "--ca-file", stranger, status=1, env=env)
    assert "CA file" in untrusted
    assert untrusted.count("\n") == 1


def test_a_token_does_not_go_to_another_machine_in_the_clear(command):
    # The file does not exist, so the command ends before any call, whatever the guard does.
    words = ["datasets", "upload", "absent.csv", "--server=192.0.2.1:1", "--token=secret"]
    assert "in the clear" in command.error(*words)
    assert "absent.csv" in command.error(*words, "--insecure-token")
    assert "absent.csv" in command.error(*words, env={"ISVB_INSECURE_TOKEN": "1"})
    assert "in the clear" in command.error(*words, env={"ISVB_INSECURE_TOKEN": "0"})


def test_a_proxy_does_not_capture_loopback_calls(command, start_server, trial):
    not_a_proxy = "http://" + start_server().metrics_address
    env = {"http_proxy": not_a_proxy, "grpc_proxy": not_a_proxy, "no_proxy": ""}
    assert command.json("fit", *trial, env=env)["rows"] == 80


def test_a_limit_is_reported_even_in_the_middle_of_an_upload(command, start_server):
    server = start_server(max_table_size="1MiB")
    text = "y,x\n" + "1,2\n2,5\n" * 500_000
    result = subprocess.run(
        [COMMAND, "datasets", "upload", "-", "--server", server.address],
        input=text,
        capture_output=True,
        text=True,
    )
    assert result.returncode != 0
    assert "max-table-size" in result.stderr
    assert server.metric("isvb_requests_total", rpc="PutDataset") == 1


def test_a_busy_server_is_tried_again(start_server, trial):
    server = start_server(max_tenant_fits=1)
    words = [*trial, "--server", server.address]
    slow = [COMMAND, "calibrate", *words, "--noise=lasso-cv", "--replicates=10000"]
    with subprocess.Popen(slow) as other:
        try:
            wait_until(lambda: server.metric("isvb_workers_busy"))
            fit = subprocess.Popen([COMMAND, "fit", *words], stdout=subprocess.PIPE)
            wait_until(lambda: server.metric("isvb_requests_total", code="RESOURCE_EXHAUSTED"), 20)
        finally:
            other.kill()
    assert b"dose" in fit.communicate(timeout=60)[0]


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGPIPE])
def test_the_private_server_ends_with_the_command(trial, ending):
    with (
        tempfile.TemporaryDirectory(dir="/tmp") as folder,
        subprocess.Popen(
            [COMMAND, "sample", *trial, "--draws=1e8"],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={**os.environ, "TMPDIR": folder},
        ) as process,
    ):
        assert process.stdout.readline() == b"dose\n"
        assert list(Path(folder).glob("*/isvb.sock"))
        if ending == signal.SIGKILL:
            process.kill()
        process.stdout.close()
        assert process.wait(60) != 0
        # The server shares this pipe, so it ends only when the server does.
        assert process.stderr.read() == b""
        wait_until(lambda: not os.listdir(folder))


def test_an_awkward_temporary_folder_is_no_obstacle(command, trial, tmp_path):
    folder = tmp_path / ("100% long " * 12)
    folder.mkdir()
    assert command.json("fit", *trial, env={"ISVB_SERVER": "", "TMPDIR": folder})["rows"] == 80


def test_a_missing_server_program_is_explained(trial, tmp_path):
    alone = shutil.copy(COMMAND, tmp_path)
    result = subprocess.run([alone, "fit", *trial], capture_output=True, env={"PATH": tmp_path})
    assert result.returncode == 1
    assert b"Put isvb-server on PATH" in result.stderr
