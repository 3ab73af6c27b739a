"""Short words for beacons and feedback: a CRC, the Golay code, repetition and QPSK."""

import zlib

import numpy as np

from .layout import Layout, known_bits, qpsk
from .ofdm import WIDTH

_GOLAY_GENERATOR = 0xC75
_WORD_BITS = 12


def _golay_signs() -> np.ndarray:
    """All 4096 words of the extended (24, 12) Golay code as ±1: few enough to try them all."""
    rows = (_GOLAY_GENERATOR << np.arange(_WORD_BITS)[:, None]) >> np.arange(23) & 1
    bits = (np.arange(1 << _WORD_BITS)[:, None] >> np.arange(_WORD_BITS) & 1) @ rows % 2
    return (1 - 2 * np.column_stack([bits, bits.sum(axis=1) % 2])).astype(np.float32)


_SIGNS = _golay_signs()
_SIGNS_BY_BIT = np.ascontiguousarray(_SIGNS.T)
_WORD_OF = {bits.tobytes(): word for word, bits in enumerate(_SIGNS < 0)}


def _likeliest_word(votes: np.ndarray) -> int:
    """If the 24 votes' signs spell a word, no other can score more, and the search is spared."""
    word = _WORD_OF.get((votes < 0).tobytes())
    # einsum keeps this off BLAS, whose threads cost more than so small a product.
    return int(np.einsum("b,bc", votes, _SIGNS_BY_BIT).argmax()) if word is None else word


class ControlBurst:
    """A burst of training symbols and then data symbols, which carries one number."""

    def __init__(self, label: str, bits: int, crc_bits: int, training: int, data: int) -> None:
        self._bits, self._crc_bits = bits, crc_bits
        self._words = (bits + crc_bits) // _WORD_BITS
        is_data = np.repeat(np.arange(training + data)[:, None] >= training, WIDTH, axis=1)
        self.layout = Layout(label, is_data)
        # Dealing the words out bit by bit spreads each of them over the whole band.
        place = np.arange(2 * data * WIDTH)
        self._source = place % self._words * 24 + place // self._words % 24
        self._scrambler = known_bits(f"{label} scrambler", len(place))

    def _crc(self, value: int) -> int:
        return zlib.crc32(value.to_bytes((self._bits + 7) // 8, "big")) % (1 << self._crc_bits)

    def grid(self, value: int) -> np.ndarray:
        guarded = value << self._crc_bits | self._crc(value)
        words = [guarded >> _WORD_BITS * index & 0xFFF for index in range(self._words)]
        return self.layout.grid(qpsk((_SIGNS[words].take(self._source) < 0) ^ self._scrambler))

    def decode(self, grid: np.ndarray, max_turn: float = 0.0) -> int | None:
        heard = self.layout.read(grid, max_turn)
        if not heard.estimates[0].present:
            return None
        soft = (heard.samples * heard.gains[:, 0].conj()).view(np.float32)
        votes = np.bincount(self._source, np.where(self._scrambler, -soft, soft))
        words = map(_likeliest_word, votes.reshape(-1, 24).astype(np.float32))
        guarded = sum(word << _WORD_BITS * index for index, word in enumerate(words))
        value, crc = divmod(guarded, 1 << self._crc_bits)
        return value if crc == self._crc(value) else None


BEACON = ControlBurst("beacon", bits=80, crc_bits=16, training=2, data=3)
FEEDBACK = ControlBurst("feedback", bits=24, crc_bits=12, training=1, data=1)
