"""Control words as rows of bit fields."""


class Fields:
    """Each keyword names a field and gives its bits, the most significant field first."""

    def __init__(self, **widths: int) -> None:
        self._widths = widths
        self.bits = sum(widths.values())

    def pack(self, **values: int) -> int:
        """A value that is too wide for its field wraps round."""
        word = 0
        for name, bits in self._widths.items():
            word = word << bits | int(values[name]) % (1 << bits)
        return word

    def unpack(self, word: int) -> dict[str, int]:
        values = {}
        for name, bits in reversed(self._widths.items()):
            word, values[name] = divmod(word, 1 << bits)
        return values
