"""The image that ./dev image has just built. Run by that command, not by ./dev test."""

import json
import subprocess

import pytest

import isvb
from end_to_end.planted import Planted
from install.container import Container, buildah
from support.server import wait_until

IMAGE = "localhost/isvb"


@pytest.fixture(scope="module")
def config():
    return json.loads(buildah("inspect", "--type", "image", IMAGE))["Docker"]["config"]


@pytest.fixture(scope="module")
def container(tmp_path_factory):
    shared = tmp_path_factory.mktemp("shared")
    shared.chmod(0o755)
    Planted().save(shared / "table.csv").chmod(0o644)
    with Container(IMAGE, shared) as running:
        yield running


def test_the_user_is_not_root(container):
    assert container.shell("id -u") == "10001"


def test_the_build_tools_stay_in_the_first_stage(container):
    assert container.shell("for t in g++ cmake protoc python3; do command -v $t || :; done") == ""


def test_the_image_does_not_turn_off_the_need_for_tokens(config):
    assert "anonymous" not in json.dumps(config).lower()


def test_the_server_is_healthy_fits_a_table_and_stops_cleanly(container, config, tmp_path):
    env = {"ISVB_SERVER_LISTEN": "127.0.0.1:0", "ISVB_SERVER_TOKEN_FILE": "/tmp/tokens"}
    token = container.shell("isvb-server token --tenant lab", env)
    # Without a container engine to send SIGTERM, the shell does, when its input ends.
    script = '"$@" & read -r _; kill $!; wait $!'
    command = container.command("sh", "-c", script, "sh", *config["Entrypoint"], env=env)
    printed = tmp_path / "stdout"
    with (
        printed.open("w") as out,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=out) as server,
    ):
        address = wait_until(lambda: printed.read_text().partition("listening on ")[2].strip())
        kind, *health = config["Healthcheck"]["Test"]
        assert kind == "CMD"
        health = container.command(*health, env={**env, "ISVB_SERVER_LISTEN": address})
        assert subprocess.call(health, stdin=subprocess.DEVNULL) == 0

        table = Planted()
        with isvb.connect(address, token=token) as client:
            table.check(*client.upload(table.x, table.y).fit(["x0"]).interval()[0])
        inside = container.shell(
            "isvb fit /shared/table.csv --response y --target x0 --json",
            {"ISVB_SERVER": address, "ISVB_TOKEN": token},
        )
        assert json.loads(inside)["cache_hit"]
    assert server.returncode == 0
    assert subprocess.call(health, stdin=subprocess.DEVNULL) != 0
