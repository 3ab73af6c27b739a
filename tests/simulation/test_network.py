import re
import subprocess
import sys
import types

import numpy as np
import pytest
from gnuradio.cmf import InputError, Settings, simulation

from support import ROOT, random_files

BLOCKS = re.findall(r"```python\n(.*?)```", (ROOT / "docs/simulator.md").read_text(), re.DOTALL)
(OWN_AIR,) = (block for block in BLOCKS if "class FixedGains" in block)


def own_air():
    """The manual's air, behind a front that has the five members and nothing else."""
    exec(OWN_AIR, names := {})
    inner = names["FixedGains"]([[0, 0, 0.8], [0, 0, 0.6j], [0.8, 0.6j, 0]])

    class Front:
        __slots__ = ()
        nodes, powers, time = 3, (1e-9,) * 3, property(lambda self: inner.time)
        transmit, advance = inner.transmit, inner.advance

    return Front()


@pytest.mark.parametrize("scheme", ["m-cmf", "a-cmf", "af", "df3"])
def test_two_files_cross_the_manuals_air(tmp_path, scheme):
    assert len(OWN_AIR.splitlines()) < 40
    files = random_files(tmp_path, 3000, 2000)
    network = simulation.Network(Settings(scheme, relays=1), own_air())
    for user, file in enumerate(files):
        network.start_user(user, file, tmp_path / f"at{user}")
    network.run(1000)
    assert [(tmp_path / f"at{user}").read_bytes() for user in (1, 0)] == [
        file.read_bytes() for file in files
    ]
    assert network.air.time < 500 * network.period


def test_a_run_lasts_exactly_so_many_periods_and_idle_users_send_frames():
    cable, records = simulation.load_scenario("cable"), []
    network = simulation.Network(cable.settings(), cable.air(20), records.append)
    network.run(200)
    records.clear()
    network.run(50)
    assert network.air.time == 250 * network.period
    assert sum(getattr(record, "received", False) for record in records) == 100


def test_steps_stay_short_however_long_the_latency():
    wide = simulation.load_scenario("wide")
    heard = simulation.Network(wide.settings(), wide.air(20)).step()
    assert wide.settings().latency_samples >= 100_000 and len(heard[0][1]) <= 16_384
    assert heard[0][1].dtype == np.complex64


def test_an_air_that_does_not_fit_is_refused():
    with pytest.raises(InputError, match=r"3 nodes, but .* 2 relays"):
        simulation.Network(Settings(relays=2), own_air())
    with pytest.raises(InputError, match="no member powers"):
        simulation.Network(Settings(), types.SimpleNamespace(nodes=4, time=0))


def test_it_needs_no_gnu_radio():
    code = "import sys; from gnuradio.cmf import simulation; sys.exit('gnuradio.gr' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=100)
