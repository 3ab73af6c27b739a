"""Short words made safe: a CRC, and the extended (24, 12) Golay code with soft decoding."""

import zlib

import numpy as np

from .fitting import kernel
from .known import known_bits

_GENERATOR = 0xC75
_WORD_BITS = 12


def _all_signs() -> np.ndarray:
    """All 4096 codewords as ±1: few enough to try them all."""
    rows = (_GENERATOR << np.arange(_WORD_BITS)[:, None]) >> np.arange(23) & 1
    bits = (np.arange(1 << _WORD_BITS)[:, None] >> np.arange(_WORD_BITS) & 1) @ rows % 2
    return (1 - 2 * np.column_stack([bits, bits.sum(axis=1) % 2])).astype(np.float32)


SIGNS = _all_signs()
_SIGNS_BY_BIT = np.ascontiguousarray(SIGNS.T)


@kernel
def _likeliest(votes: np.ndarray, signs_by_bit: np.ndarray) -> int:
    # If the votes' signs spell a codeword, no other can score more, and the search is spared.
    rest = word = 0
    for bit in range(23):
        rest |= int(votes[bit] < 0) << bit
    for bit in range(_WORD_BITS):
        if rest >> bit & 1:
            rest, word = rest ^ _GENERATOR << bit, word | 1 << bit
    if rest == 0 and signs_by_bit[23, word] * votes[23] > 0:
        return word
    scores = np.zeros(signs_by_bit.shape[1], np.float32)
    for bit in range(24):
        vote, signs = np.float32(votes[bit]), signs_by_bit[bit]
        for word in range(len(scores)):
            scores[word] += vote * signs[word]
    return int(np.argmax(scores))


def likeliest_word(votes: np.ndarray) -> int:
    """The 12 bits whose codeword agrees best with 24 votes; a positive one is for a 0."""
    return _likeliest(votes, _SIGNS_BY_BIT)


class WordCode:
    """Spreads a number of ``bits`` and its CRC over ``length`` channel bits."""

    def __init__(self, label: str, bits: int, crc_bits: int, length: int) -> None:
        self.bits, self._crc_bits = bits, crc_bits
        self._words = (bits + crc_bits) // _WORD_BITS
        # Dealing the codewords out bit by bit spreads each of them over the whole band.
        place = np.arange(length)
        self._source = place % self._words * 24 + place // self._words % 24
        self._scrambler = 1 - 2 * known_bits(f"{label} scrambler", length).astype(np.float32)

    def _crc(self, value: int) -> int:
        return zlib.crc32(value.to_bytes((self.bits + 7) // 8, "big")) % (1 << self._crc_bits)

    def signs(self, value: int) -> np.ndarray:
        """The channel bits, as +1 for a 0 and -1 for a 1."""
        guarded = value << self._crc_bits | self._crc(value)
        words = [guarded >> _WORD_BITS * index & 0xFFF for index in range(self._words)]
        return SIGNS[words].take(self._source) * self._scrambler

    def decode(self, soft: np.ndarray) -> int | None:
        votes = np.bincount(self._source, soft * self._scrambler)
        words = map(likeliest_word, votes.reshape(-1, 24))
        guarded = sum(word << _WORD_BITS * index for index, word in enumerate(words))
        value, crc = divmod(guarded, 1 << self._crc_bits)
        return value if crc == self._crc(value) else None
