import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st


@settings(max_examples=25)
@given(pattern=st.binary(min_size=1, max_size=50))
def test_bytes_come_back(code, pattern):
    data = (pattern * code.payload_bytes)[: code.payload_bytes]
    symbols = code.pack(data)
    assert symbols.shape == (code.k - 2,)
    assert symbols.min() >= 0 and symbols.max() < code.p
    assert code.unpack(symbols) == data


def test_the_extreme_payloads_come_back(code):
    for byte in (b"\x00", b"\xff"):
        assert code.unpack(code.pack(byte * code.payload_bytes)) == byte * code.payload_bytes


@settings(max_examples=50)
@given(position=st.integers(-30, 30), step=st.integers(1, 4))
def test_no_two_packings_give_the_same_bytes(code, position, step):
    symbols = code.pack(np.random.default_rng(0).bytes(code.payload_bytes))
    symbols[position] = (symbols[position] + step) % code.p
    data = code.unpack(symbols)
    assert data is None or np.array_equal(code.pack(data), symbols)


def test_symbols_that_no_bytes_give_are_refused(code):
    assert code.unpack(np.full(code.k - 2, code.p - 1)) is None
    for outside in (-1, code.p):
        assert code.unpack([outside] + [0] * (code.k - 3)) is None


def test_little_is_wasted(code):
    assert 8 * code.payload_bytes > 0.985 * (code.k - 2) * np.log2(code.p)
