import numpy as np
import pytest
from gnuradio.cmf.modem.history import History


def noise(count, level, seed=0):
    return level * np.random.default_rng(seed).standard_normal(2 * count, np.float32).view(
        np.complex64
    )


def test_it_keeps_its_depth_however_much_has_gone_by():
    history, samples = History(10), noise(500, 1)
    history.restart(1000)
    for end in range(7, 500, 7):
        history.append(samples[end - 7 : end])
        count = min(end, 10)
        assert np.array_equal(history.get(1000 + end - count, count), samples[end - count : end])
        assert history.get(1000 + end - 1, 2) is None


def test_nothing_from_before_an_overflow_is_given():
    history = History(10)
    history.append(noise(8, 1))
    history.restart(9)
    history.append(noise(5, 1))
    assert history.get(8, 3) is None and np.array_equal(history.get(9, 5), noise(5, 1))


def test_samples_that_are_not_numbers_become_silence():
    history = History(4)
    history.append(np.array([np.nan, np.inf, 1e30, 2j], np.complex64))
    assert history.get(0, 4).tolist() == [0, 0, 0, 2j]


def offsets_left(history, blocks):
    """After each block, how much of its offset would stay in the samples."""
    for offset, samples in blocks:
        history.append(samples + np.complex64(offset))
        history.track_offset(history.end - len(samples), len(samples))
        yield abs(history.get(history.end - 1, 1)[0] - samples[-1])


def test_the_offset_is_averaged_over_blocks_and_found_again_when_it_jumps():
    blocks = [(0.1 if seed < 60 else 0.1j, noise(1024, 0.01, seed)) for seed in range(61)]
    left = list(offsets_left(History(1024), blocks))
    one_block = 0.01 * (2 / 1024) ** 0.5
    assert np.mean(left[30:60]) < one_block / 3 and left[60] < 3 * one_block


def test_a_spell_of_zeros_does_not_outweigh_what_follows():
    blocks = [(0, np.zeros(1024, np.complex64))] + [
        (5e-4, noise(1024, 0.01, s)) for s in range(200)
    ]
    assert list(offsets_left(History(1024), blocks))[-1] == pytest.approx(0, abs=2.5e-4)
