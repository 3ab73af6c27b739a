import inspect
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import cmf

from support import CODED_SCHEMES, ROOT, compile_flowgraph, random_files

DEFINITIONS = {
    path.name.split(".")[0]: yaml.safe_load(path.read_text()) for path in ROOT.glob("grc/*.yml")
}


def python_side(block_id):
    name = block_id.removeprefix("cmf_")
    return {"settings": cmf.Settings, "plugin": cmf.plugins.load}.get(name) or getattr(cmf, name)


def test_every_block_has_a_definition():
    blocks = {name for name in cmf.__all__ if name.islower() and "_" in name}
    assert set(DEFINITIONS) == {f"cmf_{name}" for name in blocks} | {"cmf_settings", "cmf_plugin"}


@pytest.mark.parametrize("block_id", sorted(DEFINITIONS))
def test_grc_and_python_defaults_agree(block_id):
    definition = DEFINITIONS[block_id]
    arguments = inspect.signature(python_side(block_id)).parameters
    assert definition["id"] == block_id and definition["documentation"]
    for parameter in definition["parameters"]:
        if parameter["dtype"] == "gui_hint":
            continue
        expected, default = arguments[parameter["id"]].default, parameter.get("default", "")
        if isinstance(default, str) and parameter["dtype"] not in (
            "string",
            "file_open",
            "file_save",
        ):
            default = eval(default, {"settings": cmf.Settings()})
        assert expected in (default, inspect.Parameter.empty), parameter["id"]
        if parameter["id"] == "scheme":
            assert set(parameter["options"]) <= set(CODED_SCHEMES)


@pytest.mark.parametrize("block_id", sorted(set(DEFINITIONS) - {"cmf_plugin"}))
def test_the_documentation_tab_is_the_docstring_and_covers_every_port(block_id):
    tool, definition = (
        runpy.run_path(ROOT / "tools" / "grc_documentation.py"),
        DEFINITIONS[block_id],
    )
    assert definition["documentation"] == tool["documentation"](definition), "run that tool"
    _, sections = tool["parse"](python_side(block_id).__doc__)
    for side in ("inputs", "outputs"):
        ports = {port.get("id") or port["label"] for port in definition.get(side, [])}
        assert ports == set(sections.get(side.title(), ()))
    for name, parameter in inspect.signature(python_side(block_id)).parameters.items():
        stated = sections["Args"][name].partition("Default: ")[2]
        if stated and type(parameter.default) in (int, float):
            assert float(stated.rstrip(".")) == parameter.default, name


def test_streams_cross_between_stock_file_blocks(tmp_path):
    first, second = random_files(tmp_path, 3000, 1000)
    script = compile_flowgraph(ROOT / "apps" / "loopback_stream.grc", tmp_path)
    command = [sys.executable, script, "--file-a", first, "--file-b", second]
    subprocess.run(command, cwd=tmp_path, timeout=150, check=True)
    assert (tmp_path / "stream_from_a").read_bytes() == first.read_bytes()
    assert (tmp_path / "stream_from_b").read_bytes() == second.read_bytes()


@pytest.mark.parametrize(
    "name",
    [
        "apps/loopback",
        "apps/loopback_waveform",
        "apps/loopback_fading",
        "tests/version_1/flowgraphs/loopback",
        "tests/version_1/flowgraphs/loopback_waveform",
    ],
)
def test_the_flowgraph_compiles_runs_without_a_display_and_delivers(tmp_path, size, name):
    licences = Path("/usr/share/common-licenses")
    first, flags = size(("BSD", ["--file-a", licences / "BSD"]), full=("GPL-3", []))
    script = compile_flowgraph(ROOT / f"{name}.grc", tmp_path)
    subprocess.run(
        ["env", "-u", "DISPLAY", sys.executable, script, *flags],
        cwd=tmp_path,
        timeout=150,
        check=True,
    )
    for copy, licence in [("from_a", first), ("from_b", "Apache-2.0")]:
        sent = (licences / licence).read_bytes()
        assert (tmp_path / "loopback-output" / copy).read_bytes() == sent


def test_a_flowgraph_on_a_weak_link_fails_and_sets_old_outputs_aside(tmp_path):
    (tmp_path / "from_a").write_text("old")
    script = compile_flowgraph(ROOT / "apps" / "loopback.grc", tmp_path)
    command = [sys.executable, script, "--snr=-10", "--out", "."]
    assert subprocess.run(command, cwd=tmp_path, timeout=150).returncode == 1
    assert [path.name for path in tmp_path.glob("from_*")] == ["from_a.earlier"]


def test_a_decoder_will_not_write_over_a_file_that_an_encoder_sends(tmp_path):
    (tmp_path / "from_b").write_text("precious")
    script = compile_flowgraph(ROOT / "apps" / "loopback.grc", tmp_path)
    command = [sys.executable, script, "--file-a", "from_b", "--out", "."]
    result = subprocess.run(command, cwd=tmp_path, timeout=150, capture_output=True, text=True)
    assert "would overwrite the input" in result.stderr
    assert (tmp_path / "from_b").read_text() == "precious"


def test_one_relay_is_wired_as_grc_names_its_ports(tmp_path):
    graph = yaml.safe_load((ROOT / "apps" / "loopback.grc").read_text())
    gone = {"compute_1", "selector_1", "sink_relay1", "source_relay1"}
    graph["blocks"] = [block for block in graph["blocks"] if block["name"] not in gone]
    for block in graph["blocks"]:
        if "relays" in block["parameters"]:
            block["parameters"]["relays"] = "1"
    graph["connections"] = [link for link in graph["connections"] if not gone & set(link)]
    for link in graph["connections"]:
        link[1::2] = [{"relay0": "relay", "flags0": "flags"}.get(port, port) for port in link[1::2]]
    (tmp_path / "loopback.grc").write_text(yaml.safe_dump(graph))
    script = compile_flowgraph(tmp_path / "loopback.grc", tmp_path)
    subprocess.run([sys.executable, script], cwd=tmp_path, timeout=150, check=True)
    assert (tmp_path / "loopback-output" / "from_a").exists()


def test_the_four_blocks_take_streams_in_grc_too(tmp_path):
    graph = yaml.safe_load((ROOT / "apps" / "loopback.grc").read_text())
    example = yaml.safe_load((ROOT / "apps" / "loopback_stream.grc").read_text())
    graph["blocks"] += [block for block in example["blocks"] if block["name"].startswith("bytes_")]
    for block in graph["blocks"]:
        if block["id"] in ("cmf_lattice_encoder", "cmf_user_decoder"):
            block["parameters"].update(file="", stream="True")
            name, user = block["name"], "ab"[int(block["parameters"]["user"])]
            ends = (f"bytes_from_{user}", name) if "enc" in name else (name, f"bytes_to_{user}")
            graph["connections"].append([ends[0], "0", ends[1], "0"])
    (tmp_path / "loopback.grc").write_text(yaml.safe_dump(graph))
    first, second = random_files(tmp_path, 3000, 1000)
    script = compile_flowgraph(tmp_path / "loopback.grc", tmp_path)
    command = [sys.executable, script, "--file-a", first, "--file-b", second]
    subprocess.run(command, cwd=tmp_path, timeout=150, check=True)
    assert (tmp_path / "stream_from_a").read_bytes() == first.read_bytes()
