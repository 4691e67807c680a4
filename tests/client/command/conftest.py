"""Runs the real command."""

import json
import os
import subprocess

import pytest

from support.server import COMMAND, ROOT


class Command:
    def __init__(self, address):
        self.address = address

    def __call__(self, *words, status=0, env=None, **options):
        """Run against the shared server, unless a flag or `env` says otherwise."""
        env = {**os.environ, "ISVB_SERVER": self.address, **(env or {})}
        result = subprocess.run(
            [COMMAND, *map(str, words)],
            capture_output=True,
            text=True,
            env={name: str(value) for name, value in env.items()},
            timeout=120,
            **options,
        )
        assert result.returncode == status, result.stderr
        return result

    def json(self, *words, **options):
        result = self(*words, "--json", **options)
        assert result.stderr == ""
        return json.loads(result.stdout)

    def error(self, *words, status=2, **options):
        result = self(*words, status=status, **options)
        assert result.stdout == ""
        assert result.stderr.startswith("error: ")
        return result.stderr


@pytest.fixture(scope="session")
def command(server):
    return Command(server.address)


@pytest.fixture(scope="session")
def trial_file():
    return ROOT / "docs" / "examples" / "trial.csv"


@pytest.fixture(scope="session")
def trial(trial_file):
    """The words that name the quick-start table, its response and its target."""
    return [trial_file, "--response", "y", "--target", "dose"]
