"""Beacons of both air formats, bit by bit, and the schedule of format 1."""

import zlib

import pytest
from gnuradio.cmf import InputError, Settings, lattice
from gnuradio.cmf.modem.beacon import Beacon, BeaconCodec, Page
from gnuradio.cmf.modem.format_1 import Format1Relay, Format1Schedule
from gnuradio.cmf.modem.schedule import Stage

CODE = lattice.choice_of(1)
M_CMF = zlib.crc32(b"m-cmf") % 4096


def word(*fields):
    return int("".join(f"{value:0{bits}b}" for value, bits in fields), 2)


def test_the_page_of_settings():
    settings = Settings(rate="auto", length="long", relays=3, timer_levels=5, latency=1.28e-3)
    auto = zlib.crc32(b"auto") % 16
    body = word((M_CMF, 12), (1, 1), (auto, 4), (1, 1), (2, 3), (4, 4), (9, 10), (0, 1), (0, 4))
    digest, code = zlib.crc32(body.to_bytes(5, "big")) % 512, lattice.CHOICES.index(CODE)
    assert BeaconCodec(settings).pack(Beacon(2, 65536 + 8, CODE)) == word(
        (2, 4), (2, 3), (8, 16), (code, 5), (0, 1), (digest, 9), (0, 2), (body, 40)
    )


def test_the_page_of_relays_is_filled_up_with_the_leaders_own_id():
    beacon = Beacon(1, 0, CODE, True, Page.RELAYS, relay_advances=((0, -3),))
    assert BeaconCodec(Settings()).pack(beacon) % 2**40 == word(
        (0, 3), (509, 10), *[(1, 3), (512, 10)] * 2
    )


@pytest.mark.parametrize(
    "theirs, told",
    [
        ({"relays": 3}, "relays is 3 there and 2 here"),
        ({"timer_levels": 4}, "timer_levels is 4 there and 8 here"),
        ({"latency": 1.28e-3}, "latency in samples is 1280 there and 5120 here"),
        ({"rate": "auto"}, "rate is auto there and 1 here"),
        ({"code": "lattice"}, "code is lattice there and auto here"),
        ({"prefix": 32}, "fft_size is 128 there and 64 here; prefix is 32 there and 16 here"),
    ],
)
def test_both_values_of_a_setting_that_disagrees_are_given(theirs, told):
    with pytest.raises(InputError, match=f"relay 0: {told}$"):
        BeaconCodec(Settings()).parse(BeaconCodec(Settings(**theirs)).pack(Beacon(0, 0, CODE)))


def test_a_refusal_holds_for_that_leader_with_those_settings_alone():
    ours, theirs = BeaconCodec(Settings()), BeaconCodec(Settings("af"))
    with pytest.raises(InputError, match="disagree"):
        ours.parse(theirs.pack(Beacon(0, 0, CODE)))
    assert ours.parse(theirs.pack(Beacon(1, 0, CODE, True, Page.RELAYS))) is None
    assert ours.parse(ours.pack(Beacon(0, 0, CODE, True, Page.RELAYS))).serving


def test_the_first_code_past_the_list_does_not_exist():
    codec = BeaconCodec(Settings(rate=0.5, code="lattice"))
    beyond = len(lattice.choices_of("lattice")) << 52
    with pytest.raises(InputError, match="does not exist"):
        codec.parse(codec.pack(Beacon(0, 0, lattice.choice_of(0.5))) | beyond)


def format_1(version=1, relay=1, rate=1, auto=0, scheme=M_CMF, relays=1, latency=39):
    head = (version, 4), (relay, 3), (777, 16), (rate, 3), (0, 20), (auto, 1), (scheme, 12)
    return word(*head, (0, 1), (relays, 3), (7, 4), (latency, 10), (0, 3))


@pytest.mark.parametrize("rate, auto", [(1, 0), ("auto", 1)])
def test_a_beacon_of_format_1_always_serves(rate, auto):
    beacon = Format1Relay(0, None, Settings(rate=rate))._parse(format_1(auto=auto))
    assert beacon == Beacon(1, 777, CODE, serving=True)


@pytest.mark.parametrize(
    "fields, told",
    [
        ({"rate": 5}, "does not exist"),
        ({"relay": 2}, "does not exist"),
        ({"rate": 4}, "rate is 4 there and 1 here"),
        ({"scheme": 0}, "scheme is an unknown one there"),
        ({"relays": 2, "latency": 9}, "relays is 3 there and 2 here; latency_samples is 1280"),
        ({"version": 3}, "air format 3"),
    ],
)
def test_a_beacon_of_format_1_that_does_not_fit_is_named(fields, told):
    with pytest.raises(InputError, match=told):
        Format1Relay(0, None, Settings())._parse(format_1(**fields))


@pytest.mark.parametrize("latency", [1.024e-3, 5e-3, 0.02])
@pytest.mark.parametrize(
    "settings, lengths",
    [
        ({"relays": 1}, {Stage.UPLINK: 1872, Stage.BROADCAST: 1872}),
        ({"rate": "auto"}, {Stage.UPLINK: 1944, Stage.FLAGS: 672, Stage.BROADCAST: 1872}),
        (
            {"scheme": "a-cmf", "relays": 1},
            {Stage.SOUNDING: 112, Stage.FEEDBACK: 192, Stage.UPLINK: 1872, Stage.BROADCAST: 1872},
        ),
    ],
)
def test_in_format_1_each_stage_waits_whole_periods_after_the_last(settings, lengths, latency):
    schedule = Format1Schedule(Settings(**settings, latency=latency))
    end = schedule.end(Stage.BEACON, 0)
    assert schedule.period == end + sum(lengths.values())
    for stage, length in lengths.items():
        assert schedule.start(stage, 0) == end + schedule.latency_rounds * schedule.period
        end = schedule.start(stage, 0) + length
        assert schedule.end(stage, 0) == end
