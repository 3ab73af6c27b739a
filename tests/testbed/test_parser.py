import codecs
import contextlib
import itertools
from pathlib import Path

import pytest
import yaml
from gnuradio.cmf import InputError, Settings
from gnuradio.cmf.config import document
from gnuradio.cmf.testbed.nodes import Tun, Udp
from gnuradio.cmf.testbed.parser import load, parse
from gnuradio.cmf.testbed.radio import RadioSetup
from hypothesis import given, settings
from hypothesis import strategies as st

from support import ROOT

pytestmark = pytest.mark.timeout(120)

EXAMPLES = {path.stem: path.read_text() for path in sorted(ROOT.glob("apps/*.yaml"))}
SMALL = """\
version: 1
network:
  frequency: 2.45G  # ±2 ppm
  latency: 5m
radio:
  tx_gain: 30
nodes:
  user_a:
    device: serial=1
    udp:
      listen: 5000
  user_b:
    device: serial=2
    tx_gain: -3
  relay_0:
    device: serial=3
"""


def changed(old, new):
    assert old in SMALL
    return parse(SMALL.replace(old, new).encode())


def test_the_examples_say_what_they_seem_to():
    b200, n210, virtual = (parse(text.encode()) for text in EXAMPLES.values())
    assert virtual.settings == Settings()
    assert virtual.nodes["user_b"].receive_file == Path("rehearsal/from_a")
    assert virtual.nodes["relay_1"].log == Path("rehearsal/relay_1.jsonl")
    assert b200.nodes["user_a"].udp == Udp(("127.0.0.1", 5000), ("127.0.0.1", 5001))
    assert b200.nodes["relay_1"].radio.lo_offset == 2e6
    assert n210.settings == Settings("a-cmf", 2, "long", 2, 1e6, 15e-3, shared_reference=True)
    assert n210.nodes["user_b"].tun == Tun("cmf0", "10.77.0.2/24")
    for node in [*b200.nodes.values(), *n210.nodes.values()]:
        with pytest.raises(InputError, match="replace CHANGE_ME"):
            node.radio.refuse_placeholder()


def test_the_numerology_may_be_set_or_left_to_the_sample_rate():
    settings = changed("latency: 5m", "fft_size: 256\n  prefix: Auto").settings
    assert (settings.fft_size, settings.prefix) == (256, 0)


def test_a_node_overrides_the_shared_radio_settings():
    nodes = parse(SMALL.encode()).nodes
    assert [node.radio.tx_gain for node in nodes.values()] == [30, -3, 30]


@pytest.mark.parametrize(
    "spelling", ["2450M", "2.45e9", "2450000000", "2_450_000_000", "'2.45G'", "2.45 GHz", "2450MHz"]
)
def test_numbers_may_be_spelt_in_many_ways(spelling):
    assert changed("2.45G", spelling).frequency == 2.45e9


def test_yaml_guesses_no_types():
    assert changed("tx_gain: 30", "tx_gain: 010").nodes["user_a"].radio.tx_gain == 10
    assert changed("version: 1", "version: 1\nrecords: no").nodes["user_a"].records == Path("no")


@pytest.mark.parametrize(
    "raw",
    [
        *(SMALL.encode(code) for code in ("utf-8-sig", "utf-16", "utf-32", "cp1252")),
        *(SMALL.encode(code) for code in ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")),
        codecs.BOM_UTF16_BE + SMALL.encode("utf-16-be"),
        *(SMALL.replace("\n", end).encode() for end in ("\r\n", "\r", " \t\n", "\n\n")),
        SMALL.replace(": ", ":\t").encode(),
        SMALL.rstrip().encode(),
        f"---\n{SMALL}...\n---\n".encode(),
        yaml.safe_dump(yaml.safe_load(SMALL), default_flow_style=True).encode(),
    ],
    ids=itertools.count(),
)
def test_it_reads_the_same_however_it_was_saved(raw):
    assert parse(raw) == parse(SMALL.encode())


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("frequency", "frequncy", "line 3: unknown key 'frequncy'; did you mean frequency?"),
        ("user_b", "User_B", "line 12: unknown key 'User_B'; did you mean user_b?"),
        ("listen", "lisen", "line 11: unknown key 'lisen'; did you mean listen?"),
        ("version", "verison", "line 1: unknown key 'verison'; did you mean version?"),
        ("tx_gain: 30", "rate: 2", "line 6: rate does not belong here, but under network"),
        ("latency: 5m", "relays: 2", "line 4: relays does not belong here, but follows"),
        ("version: 1", "version: 2\nnew: 1", "line 1: it has version 2"),
        ("version: 1\n", "", "starts with `version: 1`"),
        ("latency: 5m", "frequency: 1G", "line 4: 'frequency' was given already, at line 3"),
        ("frequency: 2.45G", "rate: 1", "line 2: network needs a frequency"),
        ("2.45G", "2.45", "line 3: frequency must be from 1e+06"),
        ("2.45G", "2,45G", "line 3: frequency must be a number"),
        ("2.45G", ".nan", "line 3: frequency must be a number"),
        ("2.45G", "", "line 3: frequency has no value"),
        ("2.45G", "{a: 1}", "line 3: frequency must be one value"),
        ("2.45G", "“2.45G”", "line 3: it holds the typographic character U+201C"),
        ("2.45G", "!!python/name:os.system ''", "line 3: tags"),
        ("2.45G", "\0", "line 3: this is not text"),
        ("5m", "5", "line 4: at this sample rate, latency must be"),
        ("latency: 5m", "scheme: df5", "line 4: "),
        ("latency: 5m", "code: turbo", "line 4: "),
        ("latency: 5m", "code: nested", "line 4: there is no nested code of rate 1"),
        ("latency: 5m", "rate: 9", "line 4: rate must be"),
        ("latency: 5m", "fft_size: 100", "line 4: fft_size must be one of 64, 128"),
        ("latency: 5m", "fft_size: 64\n  prefix: 64", "line 5: a prefix of 64 needs"),
        ("tx_gain: 30", "model: b201", "line 6: model must be one of"),
        ("latency: 5m", "shared_reference: maybe", "line 4: shared_reference must be true or"),
        ("  latency", "\tlatency", "line 4: it holds a tab"),
        ("  latency", "   latency", "line 4: it is not valid YAML"),
        ("serial=2", "''", "line 13: device must be one line"),
        ("serial=2", "master_clock_rate=32e6", "line 13: device must name a radio"),
        ("serial=2", "driver=cmf,serial=user_b", "line 13: the device of a virtual USRP is"),
        ("serial=2", "type=soapy,driver=cmf,serial=user_a", "line 13: the virtual USRP of user_b"),
        ("    device: serial=3\n", "", "line 15: relay_0 needs a device"),
        ("relay_0", "relay_1", "line 7: nodes lacks relay_0"),
        ("5000", "70000", "line 11: the port of listen must be"),
        ("5000", "example.org:5000", "line 11: listen must be PORT or ADDRESS:PORT"),
        ("listen: 5000", "{listen: 1, send_to: 1}", "line 10: udp would send to the port"),
        ("    udp:", "    send_file: x\n    udp:", "line 8: user_a can carry files, udp or tun"),
        ("tx_gain: -3", "send_file: x", "line 8: user_b sends a file, so user_a needs"),
        ("tx_gain: -3", "tun: {address: 10.0.0.1}", "line 14: address must be like"),
        ("tx_gain: -3", "tun: {name: -x}", "line 14: name must be a word"),
        ("tx_gain: -3", r'send_file: "C:\Users"', "line 14: it is not valid YAML"),
        ("version", "```yaml\nversion", "line 1: it is a Markdown fence"),
        ("nodes:", "---\nnodes:", "line 8: a second document"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, message):
    with pytest.raises(InputError) as caught:
        changed(old, new)
    assert message in str(caught.value)


def test_a_file_name_in_an_unknown_code_page_is_not_guessed():
    with pytest.raises(InputError, match=r"line 17: .* save the file as UTF-8"):
        parse(f"{SMALL}records: résultats\n".encode("cp1252"))


BOMB = "a: &a [1, 1]\n" + "".join(
    f"{new}: &{new} [{', '.join(['*' + old] * 9)}]\n"
    for old, new in zip("abcdefghijklm", "bcdefghijklmn", strict=True)
)


@pytest.mark.parametrize(
    "text, message",
    [
        (BOMB, "line 2: aliases"),
        ("[" * 60000, "deeper than the limit of 8"),
        ("".join(f"{' ' * depth}a:\n" for depth in range(300)), "line 9: it is nested deeper"),
        (SMALL + "#" * document.MAX_BYTES, "larger than the limit of 65536 bytes"),
        ("# Only this.\n", "it is empty"),
        ("version:1", "line 1: expected `key: value`"),
    ],
    ids=itertools.count(),
)
def test_limits(text, message):
    with pytest.raises(InputError, match=message):
        parse(text.encode())


@pytest.mark.parametrize("path, cause", [("/dev/zero", "larger than"), ("/", "Is a directory")])
def test_what_is_no_file_is_refused_by_name(path, cause):
    with pytest.raises(InputError, match=f"{path}: .*{cause}"):
        load(Path(path))


@pytest.mark.parametrize("device", ["", " ", ",", "type=", "num_recv_frames=64"])
def test_a_device_that_would_make_uhd_search_is_refused(device):
    with pytest.raises(InputError, match="must name a radio"):
        RadioSetup(device, 2.45e9)


def read_or_refuse(raw):
    """Any other exception fails the test."""
    with contextlib.suppress(InputError):
        testbed = parse(raw)
        assert len(testbed.nodes) == 2 + testbed.settings.relays


@given(
    st.binary(max_size=200) | st.text("ab:-[]{},&*!|>'\"\\#%?U8 \t\n", max_size=60).map(str.encode)
)
@settings(max_examples=500)
def test_any_bytes_are_read_or_refused(raw):
    read_or_refuse(raw)


@given(st.sampled_from(list(EXAMPLES.values())), st.data())
def test_a_damaged_example_is_read_or_refused(text, data):
    start = data.draw(st.integers(text.index("version"), len(text)))
    end = start + data.draw(st.integers(0, 40))
    read_or_refuse((text[:start] + data.draw(st.text(max_size=8)) + text[end:]).encode())


ABSURD = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=12)
    | st.sampled_from(["1e999999999", "~nobody-here/x", "[::1", "1/0", "9" * 5000, "auto", "2k"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)
PLACES = {
    (): "version network radio nodes records",
    ("network",): "frequency samp_rate scheme rate length latency timer_levels shared_reference",
    ("radio",): "reference lo_offset tx_gain rx_antenna back_off_db tx_advance",
    ("nodes", "user_b"): "device receive_file patience queue_depth udp tun record_samples",
    ("nodes", "user_a", "udp"): "listen send_to",
    ("nodes", "relay_0"): "front_end attempts powers_db",
}


@given(st.sampled_from([(*at, key) for at, keys in PLACES.items() for key in keys.split()]), ABSURD)
@settings(max_examples=500)
def test_any_value_anywhere_is_read_or_refused(place, value):
    section = tree = yaml.safe_load(SMALL)
    for key in place[:-1]:
        section = section[key]
    section[place[-1]] = value
    read_or_refuse(yaml.safe_dump(tree).encode())


@given(st.integers(1, 8), st.floats(1e6, 1e11), st.floats(-100, 100), st.booleans())
def test_what_is_written_is_read_back(relays, frequency, gain, flow):
    tree = yaml.safe_load(SMALL)
    tree["network"]["frequency"], tree["radio"]["rx_gain"] = frequency, gain
    tree["nodes"] |= {f"relay_{n}": {"device": f"serial=r{n}"} for n in range(relays)}
    testbed = parse(yaml.safe_dump(tree, default_flow_style=flow).encode())
    assert testbed.settings.relays == relays
    assert testbed.nodes[f"relay_{relays - 1}"].radio == RadioSetup(
        f"serial=r{relays - 1}", frequency, tx_gain=30, rx_gain=gain
    )
