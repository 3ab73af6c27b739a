import codecs
import contextlib
import dataclasses
import math
import pickle
import re

import numpy as np
import pytest
import yaml
from gnuradio.cmf import InputError, Settings
from gnuradio.cmf.simulation import (
    SCENARIOS,
    Burst,
    Interference,
    Link,
    Scenario,
    load_scenario,
    radio_model,
)
from gnuradio.cmf.simulation.scenario_file import parse
from hypothesis import given, settings
from hypothesis import strategies as st

from support import ROOT

(OWN,) = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / "simulator.md").read_text(), re.DOTALL)
SMALL = """\
version: 1
channel: epa  # ±3 Hz
doppler: 3
latency: 5m
radio:
  model: b200
nodes:
  relay_1:
    settling: 8
links:
  - between: [user_b, relay_0]
    loss_db: 60
interference:
  share: 0.2
"""


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cable", (1, "awgn", 0, 1e6, None, 1)),
        ("office", (2, "epa", 3, 1e6, 2.5, 1)),
        ("wide", (2, "epa", 0, 20e6, None, 32)),
        ("street", (3, "eva", 5, 10e6, 0.01, 1)),
    ],
)
def test_the_named_scenarios_are_as_the_manual_says(name, expected):
    s = load_scenario(name.upper())
    ppm = None if s.shared_reference else s.ppm
    assert (s.relays, s.channel, s.doppler, s.samp_rate, ppm, s.draws) == expected
    assert s.name == name and name in SCENARIOS and {pickle.loads(pickle.dumps(s))} == {s}
    assert s.settings("df3", 2, "long") == Settings(
        "df3", 2, "long", s.relays, s.samp_rate, 5e-3, shared_reference=s.shared_reference
    )


def test_the_street_lies_on_a_line_with_the_losses_of_free_space():
    places = [0, 450, 100, 150, 200]
    street = load_scenario("street")
    assert len(street.links) == 10
    for link in street.links:
        assert link.distance == abs(places[link.a] - places[link.b])
        assert link.loss_db == pytest.approx(20 * math.log10(link.distance / 225), abs=0.05)
    delays = street.air(20).room.delays
    assert delays[1, 2] - delays[0, 2] == pytest.approx(250 / 30, rel=0.01)


def test_the_manuals_example_says_what_it_seems_to(tmp_path):
    (tmp_path / "mine.yaml").write_text(OWN)
    b200 = radio_model("b200")
    assert load_scenario(tmp_path / "mine.yaml") == Scenario(
        "mine",
        channel="epa",
        doppler=3,
        rician_db=10,
        radios=(b200, b200, b200, radio_model("x310", leakage_db=None)),
        links=(Link(1, 2, 60), Link(0, 1, 20, 30)),
        interference=Interference(300e-6, 20, 0.1),
    )


def test_every_field_reaches_the_air():
    def heard(scenario):
        air = scenario.air(20)
        for node in range(3):
            air.transmit(node, Burst(air.local_time(node) + 3000 * node, np.full(2000, 0.1)))
        return np.concatenate([samples[:9000] for _, samples in air.advance(9100)]).tobytes()

    changes = {
        "relays": 1,
        "channel": "eva",
        "doppler": 5,
        "rician_db": 0,
        "separate_downlinks": True,
        "links": [Link(0, 2, 3)],
        "interference": Interference(),
        "samp_rate": 2e6,
        "frequency": 1e9,
        "shared_reference": True,
        "ppm": 1,
        "radios": "n210",
    }
    assert {f.name for f in dataclasses.fields(Scenario)} - set(changes) == {
        "name",
        "latency",
        "draws",
    }
    runs = [heard(Scenario(**{field: value})) for field, value in changes.items()]
    assert len({*runs, heard(Scenario()), heard(Scenario())}) == len(changes) + 1


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_BE, "utf-32-be"),
        (b"", "cp1252"),
    ],
)
def test_other_encodings_and_line_ends_read_the_same(mark, encoding, ending):
    def saved(text):
        return mark + text.replace("\n", ending).encode(encoding)

    assert parse(saved(SMALL)) == parse(SMALL.encode())
    with pytest.raises(InputError, match=r"^line 12: "):
        parse(saved(SMALL.replace("60", "sixty")))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 1\n", "", "line 1: a scenario file starts with `version: 1`"),
        ("version: 1", "version: 2", "line 1: it has version 2"),
        ("epa", "epb", "line 2: channel must be one of"),
        ("doppler", "dopler", "line 3: unknown key 'dopler'; did you mean doppler?"),
        ("doppler: 3", "doppler: 3 dB", "line 3: doppler must be a number"),
        ("doppler: 3", "doppler: 2k", "line 3: doppler must be from 0 to 1000"),
        ("epa  # ±3 Hz", "awgn\nrician_db: 3", "line 3: an awgn channel does not fade"),
        ("doppler: 3", "relays: 9", "line 3: relays must be"),
        ("doppler: 3", "model: b200", "line 3: model does not belong here, but under radio"),
        ("5m", "5", "line 4: at this sample rate, latency must be"),
        ("latency: 5m", "samp_rate: 10k", "line 4: at this sample rate, latency must be"),
        ("b200", "b201", "line 6: model must be one of"),
        ("relay_1", "relay_2", "line 8: relay_2 does not belong here"),
        ("settling: 8", "settling: 1001", "line 9: settling must be"),
        ("relay_0", "relay_5", "line 11: a node must be one of user_a, user_b, relay_0, relay_1"),
        ("relay_0", "user_b", "line 11: between must name two nodes"),
        (", relay_0", "", "line 11: between must name two nodes"),
        ("between: [user_b, relay_0]", "distance: 1", "line 11: a link needs `between"),
        ("- between", "  between", "line 10: links must be a list"),
        ("    loss_db: 60", "  - 60", "line 12: links must be a list"),
        ("    loss_db: 60", "  - between: [relay_0, user_b]", "line 12: this link was given alr"),
        ("loss_db: 60", "distance: 11 km", "line 12: distance must be from 0 to 10000"),
        ("0.2", "20", "line 14: share must be from"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    (tmp_path / "bad.yaml").write_text(SMALL.replace(old, new, 1))
    with pytest.raises(InputError, match=re.escape(f"bad.yaml, {message}")):
        load_scenario(str(tmp_path / "bad.yaml"))


@pytest.mark.parametrize(
    ("name", "message"),
    [("ofice", "cable, office, wide, street or a file"), (".", "cannot read"), (3, "a name or")],
)
def test_a_scenario_that_is_not_there_is_named(name, message):
    with pytest.raises(InputError, match=message):
        load_scenario(name)


def read_or_refuse(raw):
    """Whatever is read must also run."""
    scenario = None
    with contextlib.suppress(InputError):
        scenario = parse(raw)
    if scenario is not None:
        air = scenario.air(20)
        air.transmit(1, Burst(air.local_time(1), np.full(200, 0.1)))
        assert all(np.isfinite(samples).all() for _, samples in air.advance(300))


@given(st.binary(max_size=100) | st.text("a:-[]{},&*!'#? \n", max_size=40).map(str.encode))
def test_any_bytes_are_read_or_refused(raw):
    read_or_refuse(b"version: 1\n" + raw)


@given(st.integers(0, len(SMALL)), st.integers(0, 20), st.text(max_size=5))
@settings(max_examples=200)
def test_a_damaged_file_is_read_or_refused(start, count, text):
    read_or_refuse((SMALL[:start] + text + SMALL[start + count :]).encode())


PLACES = {
    (): "name relays channel doppler rician_db separate_downlinks samp_rate frequency latency ppm "
    "shared_reference draws radio nodes links interference",
    ("radio",): "model settling leakage_db lo_offset",
    ("nodes",): "relay_1",
    ("links", 0): "between loss_db distance",
    ("interference",): "duration level_db share",
}
EXTREMES = [0, 1, -60, 40, 50, 300, 1000, 1e-6, 1e4, 1e8, 1e9, 1e11, "none", "cut", "etu", "1/0"]


@given(
    st.sampled_from([(*at, key) for at, keys in PLACES.items() for key in keys.split()]), st.data()
)
@settings(max_examples=400)
def test_any_value_anywhere_is_read_or_refused(absurd, place, data):
    section = tree = yaml.safe_load(SMALL)
    for key in place[:-1]:
        section = section[key]
    section[place[-1]] = data.draw(st.sampled_from(EXTREMES) | absurd)
    read_or_refuse(yaml.safe_dump(tree).encode())


@given(st.integers(1, 8), st.floats(0, 1000), st.floats(-60, 300), st.floats(0, 1e4), st.booleans())
def test_what_is_written_is_read_back(relays, doppler, loss_db, distance, flow):
    link = {"between": [f"relay_{relays - 1}", "user_a"], "loss_db": loss_db, "distance": distance}
    tree = {"version": 1, "relays": relays, "doppler": doppler, "links": [link]}
    assert parse(yaml.safe_dump(tree, default_flow_style=flow).encode()) == Scenario(
        relays=relays, doppler=doppler, links=(Link(relays + 1, 0, loss_db, distance),)
    )
