"""State for the rounds under way."""

from typing import TypeVar

from .frame import MAX_LAG

T = TypeVar("T")


class Recent(dict[int, T]):
    """A dict by round that drops its oldest entry, so that abandoned rounds cannot pile up."""

    def __setitem__(self, round: int, value: T) -> None:
        dict.__setitem__(self, round, value)
        if len(self) > MAX_LAG:
            del self[next(iter(self))]
