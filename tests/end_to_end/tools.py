"""Runs other projects' programs on the files in deploy/."""

import contextlib
import socket
import subprocess

import pytest

from support.server import ROOT

DEPLOY = ROOT / "deploy"


def tool(name):
    path = ROOT / "build" / "tools" / name
    if not path.exists():
        pytest.fail(f"{path} is missing: run ./dev tools")
    return path


def free_address():
    """For programs that cannot pick a port themselves and report it."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


def localise(source, folder, changes):
    """Copy a shipped file into `folder`, with a test's addresses and paths."""
    text = source.read_text()
    for old, new in changes.items():
        assert old in text, f"{source} no longer has {old}"
        text = text.replace(old, str(new))
    copy = folder / source.name
    copy.write_text(text)
    return copy


@contextlib.contextmanager
def running(*command):
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()
