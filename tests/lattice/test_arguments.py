import numpy as np
import pytest
from gnuradio.cmf import lattice
from gnuradio.cmf.errors import InputError

CODE = lattice.LatticeCode()
W = np.arange(CODE.k) % CODE.p
X = CODE.encode(W)


def spoiled(array, value):
    return np.append(array[:-1], value)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: lattice.LatticeCode(rate=4.5), "rate must be one of 0.5, 1, 1.5, 2, 2.5"),
        (lambda: lattice.LatticeCode(rate=np.nan), "rate must be"),
        (lambda: lattice.LatticeCode(length="medium"), "length must be one of short, long"),
        (lambda: CODE.dither(3, 0), "sender"),
        (lambda: CODE.dither(0, -1), "round"),
        (lambda: CODE.encode(W[1:]), "w must have shape"),
        (lambda: CODE.encode(W / 2), "w must hold integers"),
        (lambda: CODE.encode(spoiled(W, CODE.p)), "w must hold symbols from 0 to 4"),
        (lambda: CODE.encode(spoiled(W, -1)), "w must hold symbols from 0 to 4"),
        (lambda: CODE.encode(W, W), "dither must have shape"),
        (lambda: CODE.encode(W, np.full(CODE.n, 99)), "dither must hold symbols"),
        (lambda: CODE.extract(spoiled(X, np.nan)), "x must be finite"),
        (lambda: CODE.combine((1, 1), W, W[1:]), "w2 must have shape"),
        (lambda: CODE.coefficients((1, 0.5)), "Gaussian integers"),
        (lambda: CODE.coefficients((1, np.nan)), "Gaussian integers"),
        (lambda: CODE.coefficients((1, 2, 3)), "a must have shape"),
        (lambda: CODE.decode(X[1:], 1), "y must have shape"),
        (lambda: CODE.decode(None, 1), "y must hold numbers"),
        (lambda: CODE.decode(X, (1, 1)), "g must have shape"),
        (lambda: CODE.decode(spoiled(X, np.nan), 0), "finite"),
        (lambda: CODE.decode(X, np.inf), "finite"),
        (lambda: CODE.decode(X, 1e20), "smaller than"),
        (lambda: CODE.decode_equation(X, (1, np.nan), (1, 0)), "finite"),
        (lambda: CODE.decode_equation(X, np.ones((2, CODE.n)), (1, 1)), "g must have shape"),
        (lambda: CODE.decode_equation(X, (1, 1), (0, 0)), "zero in the field"),
        (lambda: CODE.decode_equation(X, (1, 1), (5, 2 + 1j)), "zero in the field"),
        (lambda: CODE.decode_equation(X, (1, 1), (1, 1), CODE.dither(0, 0)), "pair"),
        (lambda: CODE.decode_equation(X, (1, 1), (1, 1), front_end="mmse"), "front_end"),
        (lambda: CODE.pack(b"short"), "bytes long"),
        (lambda: CODE.pack(CODE.payload_bytes), "must be bytes"),
        (lambda: CODE.unpack(W), "symbols must have shape"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_any_layout_of_array_will_do():
    read_only = np.frombuffer((10 * X).tobytes(), np.complex64)
    for y in (read_only, np.repeat(read_only, 2)[::2], read_only.tolist()):
        np.testing.assert_array_equal(CODE.decode(y, 10), W)
    for w in (W.astype(np.uint8), W.tolist()):
        np.testing.assert_array_equal(CODE.encode(w), X)
