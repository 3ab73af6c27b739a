"""A user's modem, and what it shares with a relay's."""

import numpy as np
import pytest
from gnuradio.cmf import InputError, Settings
from gnuradio.cmf.modem.base import COAST_ROUNDS
from gnuradio.cmf.modem.schedule import Stage
from gnuradio.cmf.modem.user import UserModem
from gnuradio.cmf.protocol.messages import Codeword, Status

from wire import FOLLOWER, LEADER, SNR_DB, A, B, Wire


@pytest.mark.parametrize("bad", [{"user": -1}, {"user": 2}, {"tx_advance": 513}], ids=str)
def test_bad_arguments_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        UserModem(**{"user": 0, "end": None, "settings": Settings(), "transmit": print, **bad})


def test_without_a_beacon_it_is_silent_but_its_patience_runs():
    wire = Wire(relays=1, tx_advance=7)
    wire.modems[LEADER] = None
    modem = wire.run(20).modems[A]
    assert not (wire.sent or modem.locked or modem.ranged or +modem.counts) and modem.advance == 7
    assert 10 <= len(wire.downlinks[A]) <= 20


def test_users_probe_in_alternate_rounds_until_both_are_ranged():
    wire = Wire(relays=1)
    wire.gains[B, LEADER] = 0
    wire.run(24)
    for user in (A, B):
        rounds = wire.rounds_sent(user, Stage.UPLINK)
        assert len(rounds) > 5 and {round % 2 for round in rounds} == {user}
    assert wire.modems[A].locked and not wire.modems[A].ranged and not wire.records


def test_it_coasts_without_the_beacon_and_then_falls_silent():
    wire = Wire(relays=1).join()
    wire.modems[LEADER] = None
    assert len(wire.run(COAST_ROUNDS - 16).run(8).rounds_sent(A, Stage.UPLINK)) >= 8
    assert wire.records and not any(record.received for record in wire.records)
    assert not wire.run(12).run(4).sent and not wire.modems[A].locked


def test_every_round_is_sent_and_heard_once_and_counted():
    wire, heard = Wire(relays=1).join(), []
    modem = wire.modems[A]
    modem.on_heard, before = lambda *span: heard.append(span), modem.counts.copy()
    wire.run(16)
    for name in ("round", "send_round"):
        rounds = [getattr(downlink, name) for downlink in wire.downlinks[A]]
        assert set(np.diff([round for round in rounds if round is not None])) == {1}
    counted = modem.counts - before
    beacons = [span for span in heard if span[0] == Stage.BEACON]
    assert counted == {"bursts": len(wire.rounds_sent(A, Stage.UPLINK)), "beacons_heard": 4}
    assert len(beacons) == 4 and len(heard) - 4 in (16, 17)
    for stage, round, start, length in heard:
        assert abs(start - wire.origins[A] - wire.time_of(stage, round)) <= 1
        assert length == wire.schedule.spans[stage].burst


def test_it_reports_the_levels_and_its_carrier_offset():
    wire = Wire()
    wire.gains[FOLLOWER, A], wire.carriers[A] = 0.5, 30e-6
    wire.join().run(24)
    levels = wire.modems[A].levels
    assert levels.snrs_db == pytest.approx({LEADER: SNR_DB, FOLLOWER: SNR_DB - 6}, abs=2)
    assert 0.3 < levels.peak < 1
    offsets = [d.carrier_offset for d in wire.downlinks[A] if d.samples.size]
    assert offsets[-1] == pytest.approx(30, abs=5)
    assert wire.modems[LEADER].levels.snrs_db[B] == pytest.approx(SNR_DB, abs=2)


def test_a_missing_codeword_is_counted_and_the_status_passed_on():
    wire = Wire(relays=1).join()
    modem = wire.modems[A]
    modem._end.exchange = lambda downlink: Codeword(status=Status.FAILED)
    assert not wire.run(4).rounds_sent(A, Stage.UPLINK)
    assert modem.counts["missing_codewords"] in (4, 5) and modem.status == Status.FAILED


def test_bursts_whose_time_went_by_in_an_overflow_are_skipped():
    wire = Wire(relays=1).join()
    modem, wire.modems[A] = wire.modems[A], None
    wire.run(8).modems[A] = modem
    resumed = wire.time
    wire.run(8)
    assert modem.counts["overflows"] == 1 and 4 <= modem.counts["skipped_bursts"] <= 8
    assert min(each.arrival for each in wire.sent if each.node == A) > resumed - 4096
    assert wire.run(6).all_received


@pytest.mark.parametrize("jump", [-(10**6), 10**9])
def test_a_clock_that_is_set_anew_is_locked_anew(jump):
    wire = Wire(relays=1).join()
    wire.origins[A] += jump
    assert not wire.run(0.1).modems[A].locked
    assert wire.run(20).run(6).all_received


def test_a_change_in_the_timestamps_fraction_moves_no_burst():
    wire = Wire(relays=1).join()
    modem = wire.modems[A]
    receive = modem.receive
    modem.receive = lambda time, samples: receive(time, samples, 0.4)
    time = wire.schedule.start(Stage.UPLINK, wire.next_round)

    def aimed():
        aim = modem._aim(time, 0)
        return aim.start + aim.offsets.delay, sum(
            modem._locate(time)[1][:1], modem._locate(time)[0]
        )

    sends, hears = aimed()
    modem.receive(modem._history.end, np.zeros(0))
    assert aimed() == pytest.approx((sends, hears - 0.4), abs=1e-6, rel=0)


def test_a_beacon_of_other_settings_is_refused_and_told_of_once(caplog):
    wire = Wire(relays=1)
    wire.modems[A] = Wire(relays=1, scheme="af").modems[A]
    modem = wire.run(20).modems[A]
    assert not modem.locked and modem.counts["refused_beacons"] >= 3
    assert "scheme is m-cmf there and af here" in modem.complaint and len(caplog.messages) == 1


@pytest.mark.parametrize("shared, hertz", [(False, 8000), (True, 0)])
def test_it_locks_with_the_carrier_offset_that_the_search_found(shared, hertz):
    wire = Wire(relays=1, shared_reference=shared)
    wire.carriers[A] = hertz / 1e6
    assert wire.run(6).modems[A]._clock.frequency * 1e6 == pytest.approx(hertz, abs=30)


def test_the_broadcasts_keep_its_carrier_when_no_beacon_comes():
    wire = Wire(relays=1).join()
    wire.modems[A]._hearing[Stage.BEACON] = lambda round: None
    wire.modems[A]._should_search = lambda: False
    wire.carriers[A] = 100e-6
    offsets = [d.carrier_offset for d in wire.run(30).downlinks[A] if d.samples.size]
    assert offsets[-1] == pytest.approx(100, abs=20)


def test_a_flags_snr_is_not_spoilt_by_the_noise_that_a_relay_amplifies():
    wire = Wire(scheme="af")
    wire.gains[:2, 2:] = 0.3
    snrs_db = wire.join().run(60).modems[A].levels.snrs_db
    assert snrs_db[FOLLOWER] == pytest.approx(SNR_DB, abs=2)
