import numpy as np
import pytest
from gnuradio.cmf import InputError, simulation
from gnuradio.cmf.blocks.pdu import from_pdu, to_pdu
from gnuradio.cmf.modem.levels import Levels
from gnuradio.cmf.report.gain_advice import Reading, advise, lowest_rate


def amiss(node, snrs_db, peak=0.2, cuts_db=(0, 0), rate=1):
    reading = from_pdu(to_pdu(Reading.of(node, Levels(snrs_db, peak, cuts_db))), Reading)
    return [f"{f.verdict.value}: {f.fact}. {f.remedy}" for f in advise(reading, rate) if f.remedy]


def test_good_links_need_nothing():
    assert amiss(2, {0: 20, 1: 17, 3: 7}) == amiss(1, {3: 7}) == []


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ((2, {0: 12, 1: 10}, 0.2, (0, 0), 2.5), "Raise the tx_gain of user_b by 1 dB"),
        ((0, {2: 30, 3: 1}), "Raise the tx_gain of relay_1 by 6 dB"),
        ((2, {0: 40, 1: 40, 3: 2}, 0.2, (0, 0), 8), "Flags need about 6 dB"),
        ((2, {0: 15, 1: 24}), "user_b is 9 dB the stronger"),
        ((2, {0: 20, 1: 18}, 0.2, (9, 0)), "raise the tx_gain of user_b by 11 dB"),
        ((3, {0: 20}), "relay_1 does not hear user_b"),
        ((0, {}, 0.001), "user_a does not hear any relay"),
        ((0, {2: 20}, 0.96), "FAULT: the samples of user_a reach 0.960"),
        ((0, {2: 20}, 0.003), "Raise its rx_gain by up to 40 dB"),
    ],
)
def test_each_trouble_gets_its_remedy_and_no_other(arguments, expected):
    (said,) = amiss(*arguments)
    assert expected in said


def test_an_adapting_link_is_judged_at_the_lowest_rate():
    assert (lowest_rate("auto"), lowest_rate(3)) == (0.5, 3)


@pytest.mark.parametrize("bad", [(10, [0], [1]), (0, [2.5], [1]), (0, [2, 3], [1])])
def test_a_malformed_reading_is_refused(bad):
    with pytest.raises(InputError, match="node"):
        Reading(*bad, 0.1, np.zeros(2))


def test_the_imbalance_is_the_rooms_even_once_the_leader_has_cut_it():
    cable = simulation.load_scenario("cable")
    air = cable.air(15, powers_db=(20, 0, 0))
    network = simulation.Network(cable.settings(), air)
    network.run(300)
    reading = Reading.of(2, network.modems[2].levels)
    (balance,) = (f.fact for f in advise(reading, 1) if "stronger" in f.fact)
    assert reading.power_cuts_db[0] > 0 and "before the leader cuts it" in balance
    assert int(balance.split()[4]) == pytest.approx(20, abs=2)
