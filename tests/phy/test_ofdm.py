import numpy as np
import pytest
from gnuradio.cmf.channel.fading import complex_noise
from gnuradio.cmf.phy.known import known_bits
from gnuradio.cmf.phy.ofdm import BASIC, Numerology, Offsets
from hypothesis import given
from hypothesis import strategies as st

NUMEROLOGIES = [BASIC, Numerology(128, 32), Numerology(512, 16)]


@pytest.mark.parametrize("numerology", NUMEROLOGIES)
def test_a_symbol_is_the_sum_of_its_delayed_and_shifted_carriers(numerology):
    size, symbol = numerology.size, numerology.symbol
    grid = complex_noise(np.random.default_rng(0), 2 * numerology.width).reshape(2, -1)
    offsets, t = Offsets(delay=0.3, frequency=0.004, phase=0.1), np.arange(symbol, 2 * symbol)
    since_body = t - symbol - numerology.prefix - 0.3
    tones = np.exp(2j * np.pi * np.outer(since_body, numerology.carriers) / size)
    expected = tones @ grid[1] / np.sqrt(size) * np.exp(2j * np.pi * (0.1 + 0.004 * t))
    assert np.allclose(numerology.modulate(grid, offsets)[symbol:], expected, atol=1e-4)


@given(
    st.sampled_from(NUMEROLOGIES),
    st.builds(
        Offsets,
        st.floats(-0.5, 0.5),
        st.floats(-2e-5, 2e-5),
        st.floats(-0.03, 0.03),
        st.floats(0, 1),
    ),
)
def test_demodulation_undoes_the_offsets(numerology, offsets):
    grid = complex_noise(np.random.default_rng(0), 83 * numerology.width).reshape(83, -1)
    back = numerology.demodulate(numerology.modulate(grid, offsets), offsets)
    assert np.allclose(back.grid, grid, atol=2e-3) and back.spill.max() < 1e-8


def test_known_bits_are_shake_128():
    assert np.packbits(known_bits("", 32)).tobytes().hex() == "7f9c2ba4"  # NIST's empty message.
