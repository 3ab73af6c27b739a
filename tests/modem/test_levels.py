import numpy as np
import pytest
from gnuradio.cmf.modem.levels import Levels


def test_an_snr_starts_at_the_first_and_moves_slowly():
    levels = Levels()
    for node, snr in [(2, 100), (3, 10), (2, 10**3.6)]:
        levels.note_snr(node, snr)
    assert levels.snrs_db == pytest.approx({2: 21, 3: 10})


@pytest.mark.parametrize("sample", [0.8, -0.8, 0.1 - 0.8j])
def test_a_peak_shows_at_once_and_fades_slowly(sample):
    levels = Levels()
    levels.note_peak(np.array([0.1, sample], np.complex64))
    assert levels.peak == pytest.approx(0.8)
    levels.note_peak(np.zeros(2, np.complex64))
    assert levels.peak == pytest.approx(0.75)
