"""Numbers as people write them, and names in any case."""

import argparse
import math
import subprocess
import sys

import pytest
import yaml
from gnuradio.cmf import InputError, cli
from gnuradio.cmf.errors import choose
from gnuradio.cmf.testbed import parser
from gnuradio.cmf.units import parse_number, quantity
from hypothesis import given
from hypothesis import strategies as st

from support import ROOT, compile_flowgraph, exchange, random_files

UNITS = ["", "dB", "Hz", "S/s", "seconds", "ppm", "samples", "metres", "bits/symbol", "%"]


@pytest.mark.parametrize(
    "unit, value, spellings",
    [
        ("", 0.5, ["1/2", "1 / 2", ".5", "+0.5", "5E-1", "500m"]),
        ("", 10_000, ["10k", "10 K", "10_000", "1e4", "10000."]),
        ("dB", -15, ["-15dB", "-15 db", "\N{MINUS SIGN}15 DB"]),
        ("Hz", 2.45e9, ["2.45G", "2.45 GHz", "2.45ghz", "2450 MHz", "2450mhz", "2450 MHZ"]),
        ("Hz", 0.5, ["500 mHz"]),
        ("S/s", 2e6, ["2 MS/s", "2Msps", "2 msps", "2 MHz", "2000 kS/s", "2 MSa/s", "2e6 S/s"]),
        ("seconds", 5e-3, ["5m", "5ms", "5 MS", "5000 µs", "5000 μs", "0.005 s", "5 msec"]),
        ("metres", 5, ["5m", "0.005 km"]),
        ("bits/symbol", 1.5, ["3/2", "1.5 bits", "3/2 bits/symbol"]),
        ("%", 0.1, ["10%", "10 %", "1/10", "0.1"]),
    ],
)
def test_spellings(unit, value, spellings):
    assert {text: parse_number(text, unit) for text in spellings} == dict.fromkeys(spellings, value)


@pytest.mark.parametrize(
    "text, unit, told",
    [
        ("15 dBm", "dB", "is in dBm, but this takes dB"),
        ("5 MHz", "seconds", "is in MHz, but this takes seconds"),
        ("5 ms", "S/s", "is in ms, but this takes S/s"),
        ("2 MS/s", "Hz", "is in MS/s, but this takes Hz"),
        ("3 dB", "", "is in dB, but this takes a number without a unit"),
        ("2,45G", "Hz", "no commas"),
        *((text, "", "not a finite number") for text in ("1/0", "nan", "1e999", "", "9" * 101)),
    ],
)
def test_the_cause_is_named(text, unit, told):
    with pytest.raises(InputError, match=told):
        parse_number(text, unit)


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(UNITS[:-1]))
def test_any_number_reads_back(value, unit):
    assert quantity("x", f"{value!r} {unit}", unit) == value


@given(st.text("0123456789.eE-+/_ ,kMmµHzdBs%٣²", max_size=12) | st.text(), st.sampled_from(UNITS))
def test_any_text_is_a_finite_number_or_is_refused(text, unit):
    try:
        assert math.isfinite(parse_number(text, unit))
    except InputError as error:
        assert len(str(error)) < 250


def test_a_name_comes_back_as_it_is_listed():
    assert choose("x", " M-CMF", ["af", "m-cmf"]) == "m-cmf"
    with pytest.raises(InputError, match="not 'MCMF'"):
        choose("x", "MCMF", ["af", "m-cmf"])


def every_flag():
    for command in cli._COMMANDS:
        (commands,) = (a for a in cli._parser(command)._actions if a.dest == "command")
        yield from ((command, action) for action in commands.choices[command]._actions)


def test_every_flag_takes_the_unit_that_its_help_shows_and_no_other():
    units = {"DB": "dB", "HZ": "Hz", "RATE": "S/s", "SECONDS": "s", "SAMPLES": "samples"}
    flags = [(command, action) for command, action in every_flag() if action.metavar in units]
    assert len(flags) > 10
    for command, action in flags:
        where = command, action.dest
        assert action.type(f"2 {units[action.metavar]}") == action.type("2"), where
        with pytest.raises(argparse.ArgumentTypeError, match="is in volts"):
            action.type("2 volts")


def test_every_flag_takes_its_choices_in_any_case():
    for command, action in every_flag():
        for choice in action.choices or ():
            assert not isinstance(choice, str) or action.type(choice.upper()) == choice, command


def test_files_cross_with_flags_as_people_write_them(tmp_path):
    flags = "--scheme M-CMF --snr 15dB --rate 1/2 --samp-rate 2MS/s --length Short --powers 0dB,0,0"
    assert exchange(tmp_path, (50, 50), flags)["complete"]


@pytest.mark.parametrize("name", ["loopback", "loopback_waveform"])
def test_grc_fields_take_the_same_spellings(tmp_path, name):
    typed = {"scheme": "M-CMF", "length": "Short", "code": "LATTICE", "front_end": "Exact"}
    typed |= {"fading": "Complex", "rate": '"3/2"' if name == "loopback" else "3/2"}
    numbers = {"snr_db": "25dB", "samp_rate": "2 MS/s", "latency": "2ms", "flag_loss": "1%"}
    numbers |= {"back_off_db": "14 dB", "tx_advance": "0 samples", "doppler": "1 Hz"}
    numbers |= {"ppm": "1 ppm", "frequency": "915 MHz", "longest_path": "50 ns"}
    typed |= {field: repr(text) for field, text in numbers.items()}
    graph = yaml.safe_load((ROOT / "apps" / f"{name}.grc").read_text())
    for block in graph["blocks"]:
        if block["id"].startswith("cmf_"):
            block["parameters"] |= typed  # GRC ignores the fields that a block lacks.
    (tmp_path / f"{name}.grc").write_text(yaml.safe_dump(graph))
    script, (file,) = (
        compile_flowgraph(tmp_path / f"{name}.grc", tmp_path),
        random_files(tmp_path, 9),
    )
    assert "'25dB'" in script.read_text()
    command = [sys.executable, script, "--file-a", file, "--file-b", file]
    subprocess.run(command, cwd=tmp_path, timeout=150, check=True)
    assert (tmp_path / "loopback-output" / "from_a").read_bytes() == file.read_bytes()


def test_a_testbed_file_takes_the_same_spellings():
    def with_network(lines):
        nodes = (ROOT / "apps/testbed_virtual.yaml").read_text().partition("\nnodes:")[2]
        return parser.parse(f"version: 1\nnetwork: {{{lines}}}\nnodes:{nodes}".encode()).settings

    plain = with_network("frequency: 1e9, scheme: af, rate: 0.5, samp_rate: 2e6, latency: 0.005")
    assert plain == with_network(
        "frequency: 1 ghz, scheme: AF, rate: 1/2, samp_rate: 2 msps, latency: 5 msec"
    )
    with pytest.raises(InputError, match=r"line 2: latency .* is in kHz, but this takes seconds"):
        with_network("frequency: 1e9, latency: 5 kHz")
