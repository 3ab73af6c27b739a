"""The control words of air format 2."""

import cmath
import dataclasses

import pytest
from gnuradio.cmf import InputError, Settings, lattice
from gnuradio.cmf.modem.beacon import Beacon, BeaconCodec, Page
from gnuradio.cmf.modem.weights import Feedback
from gnuradio.cmf.modem.words import ProbeWord, SoundingWord, reported_relays
from gnuradio.cmf.protocol.rate_control import candidates
from hypothesis import given
from hypothesis import strategies as st

from support import any_settings

CODE = lattice.choice_of(1)
USERS = Beacon(0, 0, CODE, True, Page.USERS, (1.5, -2.0), (0, 6))
advances = st.integers(-(2**15), 2**15 - 64).map(lambda steps: steps / 64)


@given(any_settings, st.integers(0, 65535), advances, st.integers(0, 15), st.sampled_from(Page))
def test_beacons_come_back_whole(settings, round, advance, cut, page):
    code = candidates(settings.rate)[-1]
    body = {
        Page.SETTINGS: {},
        Page.USERS: {"advances": (advance, 0.5), "cuts_db": (4, 2 * cut)},
        Page.RELAYS: {"relay_advances": tuple((r, int(advance)) for r in range(1, 1 + cut % 4))},
    }[page]
    beacon = Beacon(0, round, code, bool(cut % 2), page, **body)
    assert BeaconCodec(settings).parse(BeaconCodec(settings).pack(beacon)) == beacon


@given(st.integers(0, 2**40 - 1), st.booleans())
def test_any_word_is_a_usable_beacon_or_a_named_error_or_ignored(noise, in_body):
    codec = BeaconCodec(Settings())
    try:
        beacon = codec.parse(codec.pack(Beacon(0, 0, CODE)) ^ (noise if in_body else noise << 36))
    except InputError as error:
        assert "beacon" in str(error) or "disagree" in str(error)
    else:
        assert beacon is None or (beacon.code.rate == 1 and beacon.relay < 2)


@pytest.mark.parametrize("field, value", [("relay", 2), ("code", 31), ("page", 3)])
def test_a_beacon_that_names_what_does_not_exist_is_refused(field, value):
    codec = BeaconCodec(Settings())
    word = codec.pack(USERS) | value << {"relay": 73, "code": 52, "page": 40}[field]
    with pytest.raises(InputError, match="does not exist"):
        codec.parse(word)


@pytest.mark.parametrize(
    "change",
    [
        {"scheme": "df3"},
        {"rate": 2},
        {"rate": "auto"},
        {"length": "long"},
        {"relays": 3},
        {"latency": 0.01},
        {"timer_levels": 4},
        {"shared_reference": True},
        {"code": "lattice"},
        {"fft_size": 128},
        {"prefix": 32, "fft_size": 64},
    ],
)
def test_a_setting_that_disagrees_is_named(change):
    theirs, ours = BeaconCodec(Settings()), BeaconCodec(dataclasses.replace(Settings(), **change))
    for beacon in Beacon(0, 0, CODE), USERS:
        with pytest.raises(InputError, match=f"relay 0: {next(iter(change))}.* there and .* here$"):
            ours.parse(theirs.pack(beacon))


def test_advice_from_a_network_with_other_settings_is_not_taken():
    assert BeaconCodec(Settings("af")).parse(BeaconCodec(Settings()).pack(USERS)) is None


def test_another_air_format_is_named():
    with pytest.raises(InputError, match="air format 1; this gr-cmf speaks 2"):
        BeaconCodec(Settings()).parse(1 << 76)
    assert BeaconCodec(Settings()).pack(USERS) >> 76 == 2


def test_advice_stands_only_while_the_same_leader_serves():
    later = Beacon(0, 4, CODE, serving=True)
    assert later.after(USERS) == dataclasses.replace(later, advances=(1.5, -2), cuts_db=(0, 6))
    assert USERS.after(later) == USERS
    for other in Beacon(0, 4, CODE), Beacon(1, 4, CODE, serving=True):
        assert other.after(USERS) == other


@given(st.integers(0, 9), advances)
def test_probes_come_back_whole(node, advance):
    word = ProbeWord(node, advance).pack()
    assert word < 2**24 and ProbeWord.parse(word) == (node, advance)


@given(st.integers(0, 2**15 - 1))
def test_every_word_is_a_sounding(word):
    assert SoundingWord.parse(word).pack() == word


@pytest.mark.parametrize("db, read", [(None, None), (-50, -4.5), (12.4, 12), (99, 40.5)])
def test_a_report_is_rounded_and_clipped(db, read):
    assert SoundingWord.parse(SoundingWord(0, (db, 3)).pack()) == (0, (read, 3))


@pytest.mark.parametrize("relays", range(2, 9))
def test_every_relay_is_reported_on_in_turn(relays):
    rounds = range(7, 7 + (relays + 1) // 2)
    assert {relay for round in rounds for relay in reported_relays(round, relays)} == {
        *range(relays)
    }


@given(st.integers(0, 2**37 - 1))
def test_every_word_is_feedback(word):
    assert Feedback.parse(word).pack() == word


@given(st.floats(0.17, 6), st.floats(-3.2, 3.2), st.complex_numbers(max_magnitude=1))
def test_feedback_is_fine_enough_for_30_db(size, turn, value):
    sent = Feedback(5, cmath.rect(size, turn), True, 1, 3, value)
    heard = Feedback.parse(sent.pack())
    assert abs(heard.ratio / sent.ratio - 1) < 0.03 and abs(heard.value - value) < 0.012
    assert heard._replace(ratio=sent.ratio, value=value) == sent


def test_an_advance_beyond_the_range_gets_its_end():
    assert [ProbeWord.parse(ProbeWord(3, advance).pack()) for advance in (-999, 999)] == [
        (3, -512),
        (3, 512 - 1 / 64),
    ]
