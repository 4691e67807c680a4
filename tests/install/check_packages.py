"""Each way to install, on a bare Debian 12. Run by ./dev package, not by ./dev test.

The containers see only /shared: the files in dist/, a clone of the last commit, and the Python
packages that pip would download.
"""

import email
import json
import os
import re
import shutil
import sys
import zipfile
from pathlib import Path

import pytest

from end_to_end.planted import Planted
from install.container import Container, output
from support.server import ROOT

(DEB,) = (ROOT / "dist").glob("isvb_*.deb")
(WHEEL,) = (ROOT / "dist").glob("isvb-*.whl")
APT = "DEBIAN_FRONTEND=noninteractive apt-get -qq install -y"
PIP = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": "/shared/wheels"}
REPOSITORY = "file:///shared/isvb.git"
FIT = """
import importlib.metadata, json, numpy, isvb
table = numpy.loadtxt("/shared/table.csv", delimiter=",", skiprows=1)
fit = isvb.fit(table[:, :-1], table[:, -1], targets=[0])
assert fit.sample(1000).shape == (1000, 1)
versions = {name: importlib.metadata.version(name) for name in ("grpcio", "protobuf", "numpy")}
print(json.dumps({"interval": fit.interval()[0].tolist(), "versions": versions}))
"""


def oldest_versions():
    """The lower bounds that the wheel declares."""
    with zipfile.ZipFile(WHEEL) as wheel:
        (name,) = (name for name in wheel.namelist() if name.endswith("/METADATA"))
        needs = email.message_from_bytes(wheel.read(name)).get_all("Requires-Dist")
    return dict(need.split(">=") for need in needs if "extra" not in need)


OLDEST = [f"{name}=={version}" for name, version in oldest_versions().items()]


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shared")
    folder.chmod(0o755)
    shutil.copy(DEB, folder)
    shutil.copytree(Path(__file__).with_name("consumer"), folder / "consumer")
    Planted().save(folder / "table.csv")
    (folder / "fit.py").write_text(FIT)
    output("git", "clone", "--quiet", "--bare", "--no-hardlinks", ROOT, folder / "isvb.git")
    download = [sys.executable, "-m", "pip", "download", "--quiet", "--dest", folder / "wheels"]
    output(*download, WHEEL, "hatchling")
    output(*download, *OLDEST)
    return folder


def install(container, packages):
    container.shell(f"apt-get -qq update; {APT} {packages} >&2")


def add_git(container):
    install(container, "--no-install-recommends git")
    container.shell("git config --global safe.directory '*'")


@pytest.fixture
def minimal(shared):
    """The .deb and what it depends on, and nothing else."""
    with Container("localhost/isvb-base", shared) as container:
        install(container, f"--no-install-recommends /shared/{DEB.name}")
        yield container


def test_the_deb_fits_a_table_and_is_removed_cleanly(minimal):
    answer = minimal.shell("isvb fit /shared/table.csv --response y --target x0 --json")
    (target,) = json.loads(answer)["targets"]
    Planted().check(target["lower"], target["upper"])
    minimal.shell("dpkg --purge isvb")
    assert minimal.shell("find /etc /usr /var -name '*isvb*' ! -path '/var/log/*'") == ""


def test_the_deb_prepares_the_service_but_does_not_enable_it(minimal):
    install(minimal, f"--no-install-recommends --reinstall systemd /shared/{DEB.name}")
    assert (
        minimal.shell("systemd-analyze verify --recursive-errors=no isvb-server.service 2>&1") == ""
    )
    assert minimal.shell("systemctl is-enabled isvb-server || :") == "disabled"
    assert minimal.shell("stat -c '%U %a' /var/lib/isvb") == "isvb 700"


def test_the_wheel_is_typed():
    with zipfile.ZipFile(WHEEL) as wheel:
        assert "isvb/py.typed" in wheel.namelist()


@pytest.fixture(scope="module")
def with_python(shared):
    with Container("localhost/isvb-base", shared) as container:
        install(container, f"--no-install-recommends /shared/{DEB.name} python3-venv")
        add_git(container)
        assert container.shell("command -v protoc || :") == ""
        yield container


def fit_in_python(container, *requirements):
    """Fit from a new virtual environment, and return the versions in it."""
    answer = container.shell(
        f"python3 -m venv --clear /venv; /venv/bin/pip install -q {' '.join(requirements)};"
        "/venv/bin/python -W error::UserWarning /shared/fit.py",
        PIP,
    )
    answer = json.loads(answer)
    print(answer["versions"])
    Planted().check(*answer["interval"])
    return answer["versions"]


def test_the_wheel_fits_with_the_newest_dependencies(with_python):
    versions = fit_in_python(with_python, f"/shared/wheels/{WHEEL.name}")
    assert not versions.items() & oldest_versions().items()


def test_the_wheel_fits_with_the_oldest_dependencies(with_python):
    assert fit_in_python(with_python, f"/shared/wheels/{WHEEL.name}", *OLDEST) == oldest_versions()


def test_pip_installs_from_git_without_protoc(with_python):
    fit_in_python(with_python, f"git+{REPOSITORY}")


@pytest.fixture(scope="module")
def with_compiler(shared):
    with Container("localhost/isvb-base", shared) as container:
        install(container, f"/shared/{DEB.name}")
        install(container, "--no-install-recommends g++ cmake ninja-build")
        add_git(container)
        yield container


def fit_in_cpp(container, options=""):
    jobs = os.environ.get("ISVB_JOBS", os.cpu_count())
    printed = container.shell(
        f"cd $(mktemp -d); cmake -G Ninja {options} /shared/consumer >&2; ninja -j {jobs} >&2;"
        "./consumer </shared/table.csv"
    )
    Planted().check(*map(float, printed.split()))


def test_a_program_fits_through_find_package(with_compiler):
    fit_in_cpp(with_compiler)


def test_a_program_fits_through_fetch_content(with_compiler):
    page = (ROOT / "docs" / "install.md").read_text()
    (needs,) = re.findall(r"apt install (g\+\+[^`]*)", page)
    install(with_compiler, " ".join(["--no-install-recommends", *re.findall(r"[^\s\\]+", needs)]))
    commit = output("git", "-C", ROOT, "rev-parse", "HEAD")
    # The installed headers must not stand in for the fetched ones.
    with_compiler.shell("mv /usr/include/isvb /hidden")
    try:
        fit_in_cpp(with_compiler, f"-DREPOSITORY={REPOSITORY} -DCOMMIT={commit}")
    finally:
        with_compiler.shell("mv /hidden /usr/include/isvb")
