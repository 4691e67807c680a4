"""Three replicas that share a data folder, behind nginx with deploy/nginx/isvb.conf."""

import socket
import subprocess

import numpy as np
import pytest

import isvb
from end_to_end.planted import Planted
from end_to_end.tools import DEPLOY, free_address, localise, running, tool
from support.server import COMMAND, make_token, wait_until

# What a distribution's nginx.conf provides, with every path inside the test's folder.
MAIN = """
daemon off;
pid nginx.pid;
user root;
events {}
http {
    access_log off;
    client_body_temp_path body;
    fastcgi_temp_path fastcgi;
    proxy_temp_path proxy;
    scgi_temp_path scgi;
    uwsgi_temp_path uwsgi;
    include isvb.conf;
}
"""
# 64 MB, far more than the buffers between a replica and a reader that has paused.
DRAWS = 8_000_000


class Cluster:
    def __init__(self, replicas, address, token, ca_file):
        self.replicas = replicas
        self.client = isvb.connect(address, token=token, ca_file=ca_file)
        self.flags = ["--server", address, "--token", token, "--ca-file", ca_file]

    def fits(self):
        return [replica.metric("isvb_fits_total") for replica in self.replicas]

    def owner(self):
        """The replica that made the only fit so far."""
        assert sorted(self.fits()) == [0, 0, 1]
        return self.replicas[self.fits().index(1)]

    def calls_elsewhere(self, owner, rpc):
        others = (replica for replica in self.replicas if replica is not owner)
        return sum(other.metric("isvb_requests_total", rpc=rpc, code="OK") for other in others)


def accepts(address):
    host, port = address.split(":")
    with socket.socket() as probe:
        return probe.connect_ex((host, int(port))) == 0


@pytest.fixture
def cluster(start_server, certificates, tmp_path):
    token = make_token(tmp_path / "tokens", "lab")
    shared = {"data_dir": tmp_path / "data", "token_file": tmp_path / "tokens", "threads": 1}
    replicas = [start_server(**shared) for _ in range(3)]
    address = free_address()
    changes = {f"isvb-{i}:50051": replica.address for i, replica in enumerate(replicas)}
    changes["listen 50443"] = f"listen {address}"
    changes["/etc/isvb/tls/tls.crt"] = certificates.server_cert
    changes["/etc/isvb/tls/tls.key"] = certificates.server_key
    localise(DEPLOY / "nginx" / "isvb.conf", tmp_path, changes)
    (tmp_path / "nginx.conf").write_text(MAIN)
    with running(tool("nginx"), "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"):
        wait_until(lambda: accepts(address))
        cluster = Cluster(replicas, address, token, str(certificates.ca))
        with cluster.client:
            yield cluster
    # Quicker than a clean stop. A replica that has crashed still fails the test.
    for replica in replicas:
        replica.kill()


def test_datasets_are_spread_and_each_is_fitted_once(cluster):
    tables = [Planted(seed) for seed in range(24)]
    datasets = [cluster.client.upload(table.x, table.y) for table in tables]
    fits = [data.fit(["x0"]) for data in datasets]
    tables[0].check(*fits[0].interval()[0])
    assert not any(fit.cache_hit for fit in fits)
    first_round = cluster.fits()
    assert sum(first_round) == 24
    assert max(first_round) < 24

    # Fits are also shared through the folder, so hits alone would not show the routing.
    for level in (0.5, 0.9):
        assert all(data.fit(["x0"], level=level).cache_hit for data in datasets[::-1])
    assert cluster.fits() == first_round
    hits = [replica.metric("isvb_cache_hits_total") for replica in cluster.replicas]
    assert hits == [2 * count for count in first_round]
    assert len(cluster.client.datasets()) == 24


def test_a_large_upload_and_a_refusal_pass_through(cluster):
    x = np.random.default_rng(0).standard_normal((2000, 1000))
    x[:, 1] = x[:, 0]
    data = cluster.client.upload(x[:, :-1], x[:, -1])
    assert [stored.size_bytes for stored in cluster.client.datasets()] == [x.nbytes]
    with pytest.raises(isvb.InvalidInputError, match="x1") as refusal:
        data.fit(["x0", "x1"])
    assert refusal.value.request_id


def test_python_resumes_draws_when_their_replica_is_killed(cluster):
    table = Planted()
    fit = cluster.client.upload(table.x, table.y).fit(["x0"])
    owner = cluster.owner()
    stream = fit.stream(DRAWS, seed=1)
    chunks = [next(stream).copy()]
    owner.kill()
    chunks.extend(chunk.copy() for chunk in stream)

    wait_until(lambda: cluster.calls_elsewhere(owner, "Sample"))
    assert cluster.calls_elsewhere(owner, "PutDataset") == 0
    np.testing.assert_array_equal(np.concatenate(chunks), fit.sample(DRAWS, seed=1))


def test_the_command_resumes_draws_when_their_replica_is_killed(cluster, tmp_path):
    table = Planted().save(tmp_path / "table.csv")
    command = [COMMAND, "sample", table, "--response", "y", "--target", "x0", *cluster.flags]
    command += ["--draws", str(DRAWS)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as broken:
        printed = broken.stdout.read(1000)
        owner = cluster.owner()
        owner.kill()
        printed += broken.stdout.read()
    assert broken.returncode == 0

    wait_until(lambda: cluster.calls_elsewhere(owner, "Sample"))
    assert printed.count(b"\n") == DRAWS + 1
    is_the_same = printed == subprocess.check_output(command)
    assert is_the_same


def test_no_call_fails_while_a_replica_drains_and_leaves(cluster):
    table = Planted()
    data = cluster.client.upload(table.x, table.y)
    fit = data.fit(["x0"])
    owner = cluster.owner()
    received = 0
    for chunk in fit.stream(DRAWS):
        if not received:
            owner.process.terminate()
        received += len(chunk)
        assert data.fit(["x0"]).mean == fit.mean
    assert received == DRAWS
    assert owner.process.wait(60) == 0
    assert data.fit(["x0"]).mean == fit.mean
    wait_until(lambda: cluster.calls_elsewhere(owner, "Infer"))
