"""Schemes, selection rules, codes and channels from outside the package."""

import csv
import os
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from gnuradio.cmf import InputError, lattice, plugins, schemes, simulation
from gnuradio.cmf.channel import fading, multipath, room
from gnuradio.cmf.cli import main
from gnuradio.cmf.experiments.settings import Sweep
from gnuradio.cmf.experiments.sweep import run_sweep
from gnuradio.cmf.plugins import loading, registry
from gnuradio.cmf.protocol.computer import Computer
from gnuradio.cmf.protocol.messages import Uplink, UserRecord
from gnuradio.cmf.protocol.race import Selector
from gnuradio.cmf.simulation.symbol_trials import run_rounds
from gnuradio.cmf.testbed import parser

from support import ROOT, compile_flowgraph, exchange, full_only, powers, run_cmf

EXAMPLES = ROOT / "apps" / "plugins"
MANUAL = (ROOT / "docs" / "extending.md").read_text()
IMPORTS = "from gnuradio.cmf import lattice, plugins, schemes, simulation\n"


def fenced(language):
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", MANUAL, re.DOTALL | re.MULTILINE))


@pytest.fixture(autouse=True)
def forget_plugins(monkeypatch):
    """Tables belong to the process, which goes on to other tests."""
    tables = [schemes.SCHEMES, schemes.SELECTIONS, fading.LAWS, multipath.PROFILES, lattice.KINDS]
    tables += [loading._sources, *(kind.plugins for kind in registry._KINDS.values())]
    lists = [fading.KINDS, room.CHANNELS, sys.path]
    before = [each.copy() for each in (*tables, *lists)]
    monkeypatch.setenv(loading.VARIABLE, "")
    yield
    for each, saved in zip((*tables, *lists), before, strict=True):
        each.clear()
        (each.update if isinstance(each, dict) else each.extend)(saved)


@pytest.fixture
def mine(tmp_path):
    """The manual's plugin."""
    (tmp_path / "mine.py").write_text(fenced("python"))
    return tmp_path / "mine.py"


def outage(scheme, **others):
    return run_sweep(Sweep("outage", (scheme,), (10,), trials=40_000, **others))[0].estimates[0]


@pytest.mark.full
@pytest.mark.timeout(900)
def test_the_manuals_commands_run(mine):
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])  # noqa: PTH120
    command = ["sh", "-ec", fenced("sh").replace("office", "cable")]  # It needs few draws.
    subprocess.run(command, cwd=mine.parent, env={**os.environ, "PATH": path}, check=True)
    assert (mine.parent / "received" / "from_a").read_text() == mine.read_text()
    for table in ("outage.csv", "scores/scoreboard.csv"):
        rows = csv.DictReader((mine.parent / table).read_text().splitlines())
        assert {"plain-sum", "m-cmf+loudest"} <= {row["scheme"] for row in rows}


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_each_example_is_short_and_ends_in_a_plot(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile(example.read_text(), example, "exec"), {"__name__": "__main__"})
    assert (tmp_path / f"{example.stem}.png").read_bytes().startswith(b"\x89PNG")
    assert len(example.read_text().splitlines()) < (60 if example.stem == "my_code" else 30)


@pytest.mark.parametrize("link", ["symbol", "waveform"])
def test_files_cross_by_a_scheme_and_a_rule_of_ones_own(mine, link):
    flags = f"--plugin {mine} --scheme Plain-Sum+LOUDEST --link {link} --snr 25"
    assert exchange(mine.parent, (300, 300), flags)["complete"]


@pytest.mark.parametrize("link", ["symbol", "waveform", full_only("virtual-usrp")])
def test_files_cross_in_a_code_and_over_a_channel_of_ones_own(tmp_path, link):
    flags = f"--plugin {EXAMPLES}/my_code.py --plugin {EXAMPLES}/my_channel.py --link {link}"
    flags += " --code Punctured --channel Nakagami --snr 25"
    assert exchange(tmp_path, (300, 300), flags)["complete"]


def test_a_rule_decides_the_race(mine):
    """Relay 0 has the higher rate, and relay 1 the more power."""
    plugins.load(mine)

    def winner(scheme):
        slots = []
        for relay, gains in enumerate([(6, 6), (4, 25)]):
            sounding = Uplink(0, 1, np.array(gains, np.complex64))
            slots.append(Selector(relay, 2).offer(Computer(scheme).compute(sounding)).slot)
        return np.argmin(slots)

    assert (winner("a-cmf"), winner("a-cmf+loudest")) == (0, 1)


def test_a_rule_that_ignores_the_channel_does_as_well_as_one_relay():
    @plugins.register
    class Blind(schemes.Selection):
        name = "blind"

        def merit(self, uplink, downlink, rate):
            return np.zeros(rate.shape)

    # Routing needs an SNR of 3 on both links, each exponential with mean 10.
    alone = 1 - np.exp(-0.6)
    assert outage("df4+blind", relays=(3,)).value == pytest.approx(alone, abs=0.01)
    assert outage("df4", relays=(3,)).value == pytest.approx(alone**3, abs=0.01)


def test_a_law_of_fading_gives_its_closed_form_and_carries_frames_on_samples():
    plugins.load(EXAMPLES / "my_channel.py")
    link_holds = np.exp(-0.6) * (1 + 0.6)  # A gamma variable of shape 2 and mean 10 exceeds 3.
    measured = outage("df4", relays=(1,), channel="nakagami").value
    assert measured == pytest.approx(1 - link_holds**2, abs=0.01)

    scenario, records = simulation.Scenario(channel="nakagami"), []
    air = scenario.air(25)
    powers = [abs(air.room.burst_gains(0, round, 0)[2]) ** 2 for round in range(1000)]
    assert np.var(powers) == pytest.approx(0.5, abs=0.1)
    simulation.Network(scenario.settings(), air, records.append).run(80)
    assert any(record.received for record in records if isinstance(record, UserRecord))


@pytest.mark.parametrize("scheme", ["m-cmf", "af", "df2-joint", "df3"])
def test_frames_cross_in_a_code_of_ones_own(scheme):
    plugins.load(EXAMPLES / "my_code.py")
    code = lattice.code_of(2, "long", "punctured")
    assert not code.encode(np.ones(code.k, int))[-512:].any()
    outcome = run_rounds(
        scheme, np.ones((4, 1, 2)) * [1, 4], powers(20), 2, "short", 0, kind="punctured"
    )
    assert outcome.received.all()


def test_a_room_has_its_own_paths():
    @plugins.register
    class Hall(simulation.Channel):
        name, delays_ns, levels_db = "hall", (0, 3000), (0, -6)

    air = simulation.Scenario(channel="hall").air(20)
    assert air.room.paths[0, 2].delays == pytest.approx([0, 3])


def test_workers_give_the_same_numbers(mine):
    def values(workers):
        out = mine.with_name(f"{workers}.csv")
        flags = "--metric outage --scheme df4+loudest --snr 10 --trials 50k --no-plot --quiet"
        words = ["sweep", *flags.split(), "--plugin", mine, "--workers", workers, "--out", out]
        assert main(list(map(str, words))) == 0
        return list(csv.DictReader(out.read_text().splitlines()))

    assert values(2) == values(1)


def test_a_job_brings_its_plugin_to_a_machine_that_lacks_the_file(mine):
    plugins.load(mine)
    job = pickle.dumps(loading.carrying(os.getpid))
    mine.unlink()
    source = """
import pickle, sys
pickle.load(sys.stdin.buffer)()
from gnuradio.cmf import schemes
schemes.by_name("plain-sum+loudest")
"""
    subprocess.run([sys.executable, "-c", source], input=job, check=True, timeout=150)


def test_installed_plugins_are_found_and_a_broken_one_stops_nothing(mine):
    home = mine.parent
    (home / "broken.py").write_text("\n1 / 0\n")
    (home / "ideas-1.dist-info").mkdir()
    (home / "ideas-1.dist-info" / "METADATA").write_text("Name: ideas\nVersion: 1\n")
    entries = f"[{loading.GROUP}]\nbad = broken\ngood = mine\n"
    (home / "ideas-1.dist-info" / "entry_points.txt").write_text(entries)
    assert f'entry-points."{loading.GROUP}"' in MANUAL
    words = "sweep --metric outage --scheme plain-sum --snr 10 --trials 10 --workers 1 --no-plot"
    environment = {**os.environ, "PYTHONPATH": str(home)}
    result = run_cmf(*words.split(), "--out", home / "out.csv", env=environment)
    assert result.returncode == 0 and "plain-sum" in result.stdout
    assert "broken.py, line 2: ZeroDivisionError" in result.stderr


def test_a_flowgraph_loads_the_file_of_its_plugin_block(mine):
    graph = yaml.safe_load((ROOT / "apps" / "loopback.grc").read_text())
    for block in graph["blocks"]:
        if "scheme" in block["parameters"]:
            block["parameters"]["scheme"] = "plain-sum+loudest"
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    block = {"name": "mine", "id": "cmf_plugin", "parameters": {"file": "mine.py"}}
    graph["blocks"].append({**block, "states": states})
    mine.with_name("loopback.grc").write_text(yaml.safe_dump(graph))
    script = compile_flowgraph(mine.with_name("loopback.grc"), mine.parent)
    command = [sys.executable, script, "--file-a", mine, "--file-b", mine]
    subprocess.run(command, cwd=mine.parent, timeout=150, check=True)
    assert (mine.parent / "loopback-output" / "from_a").read_text() == mine.read_text()


@pytest.mark.parametrize("name", ["mine", "mine.py", "mine:PlainSum", "plain-sum", "m-cmf+mine"])
def test_a_testbed_file_loads_no_code(mine, monkeypatch, name):
    monkeypatch.chdir(mine.parent)
    monkeypatch.syspath_prepend(mine.parent)
    mine.write_text("open('ran', 'w')")
    with pytest.raises(InputError, match="needs its --plugin"):
        parser.parse(f"version: 1\nnetwork:\n  scheme: {name}\n".encode())
    assert not mine.with_name("ran").exists()


SCHEME = "@plugins.register\nclass S(schemes.Scheme):\n name = 's'\n"
RATE = " def uplink_rate(self, g):\n  return abs(g[..., 0])\n"


@pytest.mark.parametrize(
    "source, told",
    [
        ("def f(:", "line 2: SyntaxError"),
        ("\nimport nothing_such", "line 3: ModuleNotFoundError"),
        ("raise SystemExit", "line 2: SystemExit"),
        ("\0", "null bytes"),
        ("plugins.register(len)", "line 2: register takes a subclass"),
        (SCHEME, "line 2: S must define uplink_rate or rates"),
        (SCHEME.replace("'s'", "'A b'") + RATE, "line 2: S needs a name"),
        (SCHEME.replace("'s'", "'af'") + RATE, "line 2: there is a scheme called af already"),
        (SCHEME + " def uplink_rate(self, g):\n  return g.nope", "line 6: AttributeError"),
        (SCHEME + " def uplink_rate(self):\n  pass", "line 5: .* takes 1 positional argument"),
        (SCHEME + " def uplink_rate(self, g):\n  return g", "line 5: uplink_rate must return"),
        (SCHEME + RATE + " def forward(self, heard):\n  return 1", "line 7: forward must return"),
        (
            "@plugins.register\nclass C(simulation.Channel):\n name = 'c'\n delays_ns = (0, 1)",
            "line 2: .* a level for each",
        ),
        (
            "@plugins.register\nclass C(lattice.Code):\n name = 'c'\n rates = (1,)",
            "line 2: C must define combine, decode_equation",
        ),
    ],
)
def test_a_broken_plugin_is_named_with_its_line(tmp_path, capsys, source, told):
    flags = "sweep --metric fer --scheme s --snr 30 --trials 5 --workers 1 --quiet --out"
    source += "" if "forward" in source or "uplink_rate" not in source else "\n forward = print"
    (tmp_path / "bad.py").write_text(IMPORTS + source)
    assert main([*flags.split(), f"{tmp_path}/out.csv", "--plugin", f"{tmp_path}/bad.py"]) == 2
    assert re.fullmatch(rf"cmf: plugin {tmp_path}/bad.py.*{told}.*\n", capsys.readouterr().err)


def test_a_missing_plugin_is_named(capsys):
    assert main(["doctor", "--plugin", "nowhere.py"]) == 2
    assert "cannot read the plugin nowhere.py" in capsys.readouterr().err


def test_an_edited_file_replaces_its_own_classes_but_not_anothers(mine):
    plugins.load(mine)
    mine.write_text(mine.read_text().replace("(10, 30)", "(0, 9)"))
    plugins.load(mine)
    assert schemes.by_name("af+loudest").selection.span == (0, 9)
    assert schemes.by_name("af").selection is None
    with pytest.raises(plugins.PluginError, match="called plain-sum already"):
        plugins.load(EXAMPLES / "my_scheme.py")
