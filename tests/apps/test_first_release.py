"""The first release's USRP flowgraphs, unchanged. Its others run beside today's examples."""

import sys

import pytest
from gnuradio.cmf.virtual.module import device_of

from support import compile_flowgraph, random_files
from virtual_lab import Lab


@pytest.mark.full
@pytest.mark.timeout(600)
def test_its_usrp_flowgraphs_exchange_two_files(tmp_path, version_1):
    files = random_files(tmp_path, 1000, 800)
    user, relay = (
        compile_flowgraph(version_1 / "flowgraphs" / f"usrp_{role}.grc", tmp_path)
        for role in ("user", "relay")
    )
    with Lab(tmp_path, relays=2, latency=10e-3) as lab:

        def start(name, script, *flags):
            radio = ["--device", device_of(name), "--frequency", "2.45G", "--latency", "10m"]
            lab.start(name, sys.executable, script, *radio, *flags)

        start("relay_0", relay)
        for index, name in enumerate(["user_a", "user_b"]):
            start(name, user, "--user", index, "--send-file", files[index], "--receive-file", name)
        lab.await_start(*lab.processes)
        assert lab.finish("user_a") == lab.finish("user_b") == 0
        assert lab.interrupt("relay_0") == 0
    assert (tmp_path / "user_b").read_bytes() == files[0].read_bytes()
    assert (tmp_path / "user_a").read_bytes() == files[1].read_bytes()
