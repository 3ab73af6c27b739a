"""Scenarios and the flags for rooms and radios, in cmf loopback, cmf air and the block."""

import argparse
import dataclasses
import math
import subprocess
import sys

import pytest
import yaml
from gnuradio import cmf
from gnuradio.cmf.cli import air, air_options, main
from gnuradio.cmf.logs.log import LogReader
from gnuradio.cmf.simulation import Interference, Link, Scenario, load_scenario, radio_model

from support import ROOT, compile_flowgraph, exchange, full_only, random_files


def parsed(command, flags):
    parser = argparse.ArgumentParser()
    command(parser)
    return parser.parse_args(flags.split())


def scenario_of(flags):
    arguments = parsed(lambda parser: air_options.add_arguments(parser, "complex", ""), flags)
    return air_options.scenario_from(arguments, "complex")


def test_each_flag_sets_its_field():
    assert scenario_of("") == Scenario(channel="complex")
    flags = """--relays 1 --channel etu --doppler 7Hz --rician 10dB --separate-downlinks --ppm 1
        --loss user_b,relay_0,60 --loss USER_A,user_b,cut --interference 1ms,15dB,5%
        --radios b200,x310,N210 --settling 8 --leakage none --reference shared --samp-rate 2M
        --frequency 915M --latency 9ms"""
    assert scenario_of(flags) == Scenario(
        relays=1,
        channel="etu",
        doppler=7,
        rician_db=10,
        separate_downlinks=True,
        links=(Link(1, 2, 60), Link(0, 1, math.inf)),
        interference=Interference(1e-3, 15, 0.05),
        samp_rate=2e6,
        frequency=915e6,
        latency=9e-3,
        shared_reference=True,
        ppm=1,
        radios=[radio_model(n, settling=8, leakage_db=None) for n in ("b200", "x310", "n210")],
    )


def test_a_flag_changes_the_scenario_and_leaves_the_rest():
    street = load_scenario("street")
    assert scenario_of("--scenario street") == street
    assert scenario_of("--scenario street --doppler 0") == dataclasses.replace(street, doppler=0)
    assert set(scenario_of("--scenario street --relays 1 --loss relay_0,user_b,30").links) == {
        Link(0, 1, 6, 450),
        Link(0, 2, -7, 100),
        Link(1, 2, 30, 350),
    }


def test_cmf_air_takes_its_radios_from_the_testbed_file(tmp_path):
    text = (ROOT / "apps" / "testbed_b200.yaml").read_text().replace("CHANGE_ME", "1")
    text = text.replace("  relay_1:\n", "  relay_1:\n    model: x310\n")
    (tmp_path / "lab.yaml").write_text(text)

    def network(flags):
        scenario, _ = air._network(parsed(air.add_arguments, f"{tmp_path}/lab.yaml {flags}"))
        return scenario, [radio.name for radio in scenario.radios]

    scenario, names = network("--scenario street")
    assert names == ["ideal"] * 3 + ["x310"]
    assert (scenario.channel, scenario.samp_rate, scenario.latency) == ("eva", 1e6, 20e-3)
    assert network("--radios n210")[1] == ["n210"]


def test_files_cross_a_scenario_which_the_log_names_and_the_report_opens(tmp_path, capsys):
    run = tmp_path / "run"
    flags = f"--fft-size 128 --prefix 32 --record {run}"
    exchange(tmp_path, (3000, 1000), f"--scenario office --radios b200 --snr 25 {flags}")
    log = LogReader(run / "user_a.jsonl")
    facts = log.run
    assert (log.settings.fft_size, log.settings.prefix) == (128, 32)
    assert (facts["link"], facts["scenario"], facts["channel"]) == ("waveform", "office", "epa")
    assert main(["report", str(run), "--out", str(tmp_path / "report.html")]) == 0
    assert "channel must be" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--scenario ofice", "cable, office, wide, street or a file"),
        ("--scenario bad.yaml", "bad.yaml, line 2: unknown key"),
        ("--scenario office --link symbol", "--scenario needs samples"),
        ("--channel eva --link symbol", "--channel eva needs samples"),
        ("--radios b200,x310", "one for each of the 4 nodes"),
        ("--radios usrp1", "radio must be one of"),
        ("--loss user_a,relay_2,3", "a node of --loss must be one of"),
        ("--loss user_a,user_a,3", "two nodes"),
        ("--interference 1ms,20,2", "share must be"),
        ("--link virtual-usrp --radios b200,n210,n210,n210 --samp-rate 3M", "b200 gives 3000000"),
    ],
)
def test_bad_flags_are_named(tmp_path, monkeypatch, capsys, flags, cause):
    monkeypatch.chdir(tmp_path)
    random_files(tmp_path, 10, 10)
    (tmp_path / "bad.yaml").write_text("version: 1\nchanel: epa\n")
    assert main(["loopback", "file0", "file1", "--out", "out", *flags.split()]) == 2
    assert cause in capsys.readouterr().err


def test_an_unknown_reference_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["air", "--reference", "gps"])
    assert "--reference: invalid choice" in capsys.readouterr().err


def test_the_block_takes_a_scenario_that_fits_its_settings():
    settings = load_scenario("street").settings()
    block = cmf.simulated_air(settings, scenario="Street", radios="b200")
    assert len(block._air.room.paths[0, 2].delays) == 9
    assert {radio.model.name for radio in block._air.radios} == {"b200"}
    with pytest.raises(cmf.InputError, match="street needs settings with relays=3, samp_rate=1"):
        cmf.simulated_air(scenario="street")


@pytest.mark.parametrize("link", ["waveform", full_only("virtual-usrp")])
def test_a_cmf_holds_its_alignment_through_mixers_that_restart(tmp_path, link):
    """Untold of its mixer, a user would turn each burst at random, and rate 3 would fail."""
    (tmp_path / "offsets.yaml").write_text(
        "version: 1\nrelays: 1\nchannel: awgn\nshared_reference: true\nradio: {model: b200}\n"
        "nodes: {user_a: {lo_offset: 2000123}, user_b: {lo_offset: -1500777}}"
    )
    flags = f"--scenario {tmp_path}/offsets.yaml --link {link} --scheme a-cmf --rate 3 --snr 15"
    exchange(tmp_path, (40_000, 40_000), f"{flags} --record {tmp_path}/run")
    rounds = list(LogReader(tmp_path / "run" / "relay_0.jsonl"))[-60:]
    assert sum(record.decoded for record in rounds) >= 57


def test_a_scenario_chosen_in_grc_carries_files(tmp_path):
    graph = yaml.safe_load((ROOT / "apps" / "loopback_waveform.grc").read_text())
    (block,) = (block for block in graph["blocks"] if block["id"] == "cmf_simulated_air")
    block["parameters"] |= {"scenario": "office", "radios": "b200,x310,n210,b200", "snr_db": "25"}
    (tmp_path / "loopback_waveform.grc").write_text(yaml.safe_dump(graph))
    script = compile_flowgraph(tmp_path / "loopback_waveform.grc", tmp_path)
    assert "scenario='office'" in script.read_text()
    first, second = random_files(tmp_path, 2000, 1000)
    flags = ["--file-a", first, "--file-b", second]
    subprocess.run([sys.executable, script, *flags], cwd=tmp_path, timeout=150, check=True)
    assert (tmp_path / "loopback-output" / "from_a").read_bytes() == first.read_bytes()
