"""Short words made safe: a CRC, and the extended (24, 12) Golay code with soft decoding."""

import zlib

import numpy as np

from .kernels import kernel
from .known import known_bits

_GENERATOR = 0xC75
_WORD_BITS = 12
_PART_BITS = 48  # A number travels to and from a kernel in two parts, the low one of so many bits.


def _all_signs() -> np.ndarray:
    """All 4096 codewords as ±1: few enough to try them all."""
    rows = (_GENERATOR << np.arange(_WORD_BITS)[:, None]) >> np.arange(23) & 1
    bits = (np.arange(1 << _WORD_BITS)[:, None] >> np.arange(_WORD_BITS) & 1) @ rows % 2
    return (1 - 2 * np.column_stack([bits, bits.sum(axis=1) % 2])).astype(np.float32)


SIGNS = _all_signs()
# The code is linear, so a codeword's signs are the product of those of its word's two halves. These
# two small tables stay in the processor's cache, as the whole one would not.
_HALF = 1 << _WORD_BITS // 2
_LOW, _HIGH = SIGNS[:_HALF].T.copy(), SIGNS[::_HALF].T.copy()


@kernel
def likeliest_word(votes: np.ndarray) -> int:
    """The 12 bits whose codeword agrees best with 24 votes; a positive one is for a 0."""
    # If the votes' signs spell a codeword, no other can score more, and the search is spared.
    rest = word = 0
    for bit in range(23):
        rest |= int(votes[bit] < 0) << bit
    for bit in range(_WORD_BITS):
        if rest >> bit & 1:
            rest, word = rest ^ _GENERATOR << bit, word | 1 << bit
    if rest == 0 and _LOW[23, word % _HALF] * _HIGH[23, word // _HALF] * votes[23] > 0:
        return word
    scores, best = np.empty(_HALF, np.float32), np.float32(0)
    for high in range(_HALF):
        scores.fill(0)
        for bit in range(24):
            vote = np.float32(votes[bit]) * _HIGH[bit, high]
            for low in range(_HALF):
                scores[low] += vote * _LOW[bit, low]
        for low in range(_HALF):
            if scores[low] > best or high + low == 0:
                best, word = scores[low], high * _HALF + low
    return word


@kernel
def _spread_words(
    low: int, high: int, source: np.ndarray, scrambler: np.ndarray, size: float, signs: np.ndarray
) -> None:
    for place in range(len(signs)):
        shift, bit = source[place] // 24 * _WORD_BITS, source[place] % 24
        word = (low >> shift if shift < _PART_BITS else high >> shift - _PART_BITS) & 0xFFF
        signs[place] = _LOW[bit, word % _HALF] * _HIGH[bit, word // _HALF] * scrambler[place] * size


@kernel
def gather_words(
    soft: np.ndarray, source: np.ndarray, scrambler: np.ndarray, words: int
) -> tuple[int, int, float]:
    """Decode so many words into two parts. Also give the share of the bits' size that agrees."""
    votes, size, agreement = np.zeros(24 * words), 1e-300, 0.0
    for place in range(len(source)):
        votes[source[place]] += soft[place] * scrambler[place]
        size += abs(soft[place])
    low = high = 0
    for index in range(words):
        own, shift = votes[24 * index : 24 * (index + 1)], index * _WORD_BITS
        word = likeliest_word(own)
        if shift < _PART_BITS:
            low |= word << shift
        else:
            high |= word << shift - _PART_BITS
        for bit in range(24):
            agreement += own[bit] * _LOW[bit, word % _HALF] * _HIGH[bit, word // _HALF]
    return low, high, agreement / size


class WordCode:
    """Spreads a number of ``bits`` and its CRC over ``length`` channel bits."""

    def __init__(self, label: str, bits: int, crc_bits: int, length: int) -> None:
        self.bits, self._crc_bits = bits, crc_bits
        words = (bits + crc_bits) // _WORD_BITS
        # Dealing the codewords out bit by bit spreads each of them over the whole band.
        place = np.arange(length)
        self._source = place % words * 24 + place // words % 24
        self._scrambler = 1 - 2 * known_bits(f"{label} scrambler", length).astype(np.float32)
        self.tables = self._source, self._scrambler, words
        """For `gather_words`."""

    def _crc(self, value: int) -> int:
        return zlib.crc32(value.to_bytes((self.bits + 7) // 8, "big")) % (1 << self._crc_bits)

    def signs(self, value: int, size: float = 1.0) -> np.ndarray:
        """The channel bits, as +size for a 0 and -size for a 1."""
        high, low = divmod(value << self._crc_bits | self._crc(value), 1 << _PART_BITS)
        signs = np.empty(len(self._source), np.float32)
        _spread_words(low, high, self._source, self._scrambler, size, signs)
        return signs

    def decode(self, soft: np.ndarray, least_agreement: float = 0.0) -> int | None:
        """None if the CRC fails, or if less than that share of the soft bits' size agrees."""
        if soft.shape != self._source.shape:
            raise ValueError(f"this word has {len(self._source)} channel bits, not {soft.shape}")
        low, high, agreement = gather_words(soft, *self.tables)
        return None if agreement < least_agreement else self.checked(low, high)

    def checked(self, low: int, high: int) -> int | None:
        """The number in what `gather_words` gave, or None if its CRC fails."""
        value, crc = divmod(high << _PART_BITS | low, 1 << self._crc_bits)
        return value if crc == self._crc(value) else None
