import numpy as np
import pytest
from gnuradio.cmf.modem.downlinks import DownlinkModel

FADES_DB = np.random.default_rng(0).normal(20, 6, 200)


def guesses_db(uplinks_db, downlinks_db, lag=1):
    model, guesses = DownlinkModel(), []
    for round, uplink_db in enumerate(uplinks_db):
        if round >= lag:
            model.hear(round - lag, downlinks_db[round - lag])
        guesses.append(10 * np.log10(model.expect(round, 10 ** (uplink_db / 10))))
    return np.array(guesses)


@pytest.mark.parametrize("difference, learnt", [(0, 0), (2, 0), (-3, -3), (10, 10)])
def test_a_reciprocal_link_is_judged_by_its_uplink_and_any_clear_difference(difference, learnt):
    guesses = guesses_db(FADES_DB, FADES_DB + difference)
    assert guesses[:2] == pytest.approx(FADES_DB[:2])
    assert guesses[20:] == pytest.approx(FADES_DB[20:] + learnt)


def test_a_link_that_fades_apart_is_judged_by_its_last_report():
    slow = 10 + 5 * np.sin(np.arange(200) / 20)
    assert guesses_db(FADES_DB, slow)[20:] == pytest.approx(slow[19:-1])


def test_a_changed_difference_is_learnt_in_time():
    fades = np.tile(FADES_DB, 4)
    guesses = guesses_db(fades, fades + np.repeat([4, 9], 400))
    assert guesses[-1] - fades[-1] == pytest.approx(9, abs=0.05)


def test_weak_links_are_compared_as_truly_as_strong_ones():
    weak = np.random.default_rng(0).uniform(-9, -1, 200)
    assert guesses_db(weak, weak + 5)[20:] == pytest.approx(weak[20:] + 5)
