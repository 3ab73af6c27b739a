"""What each nested code is made of."""

from typing import NamedTuple


class Ingredients(NamedTuple):
    """A code's rate is its table's, plus one for each level but the first, less the guards."""

    #: The LDPC matrix of the fine lattice, in ``codes/``.
    table: str
    #: The guards at each level, in short frames and in long ones. A fade must be 3 dB deeper to
    #: reach each next level, so each needs fewer, down to those that verify the top one.
    short: tuple[int, ...]
    long: tuple[int, ...]


#: About 0.1 bit a symbol of guards, which costs 0.3 dB.
LIGHT = {
    2.5: Ingredients("fine-1.5", (32, 24), (160, 60)),
    3: Ingredients("rate-2", (52, 28), (220, 100)),
    3.5: Ingredients("rate-2.5", (64, 36), (200, 100)),
    4: Ingredients("rate-3", (60, 36), (170, 100)),
    4.5: Ingredients("rate-2.5", (60, 36, 30), (160, 90, 50)),
    5: Ingredients("rate-3", (46, 30, 28), (140, 80, 50)),
    5.5: Ingredients("rate-2.5", (52, 32, 26, 26), (140, 80, 45, 35)),
    6: Ingredients("rate-3", (40, 28, 26, 26), (120, 70, 45, 35)),
    6.5: Ingredients("rate-2.5", (44, 28, 24, 24, 24), (130, 70, 40, 30, 30)),
    7: Ingredients("rate-3", (32, 24, 24, 24, 24), (110, 60, 40, 30, 30)),
    7.5: Ingredients("rate-2.5", (36, 24, 24, 24, 24, 24), (120, 60, 36, 28, 28, 28)),
    8: Ingredients("rate-3", (28, 22, 22, 22, 22, 22), (100, 55, 35, 26, 26, 26)),
}

#: About 0.3 bit a symbol.
HEAVY = {
    3: Ingredients("fine-2.3", (175, 100), (720, 420)),
    3.5: Ingredients("fine-2.75", (140, 90), (580, 360)),
    4: Ingredients("fine-2.3", (155, 90, 56), (640, 370, 210)),
    4.5: Ingredients("fine-2.75", (120, 72, 50), (500, 300, 180)),
    5: Ingredients("fine-2.3", (150, 85, 48, 40), (600, 350, 190, 120)),
    5.5: Ingredients("fine-2.75", (115, 68, 44, 36), (480, 280, 160, 100)),
    6: Ingredients("fine-2.3", (145, 85, 48, 34, 32), (590, 340, 180, 100, 80)),
    6.5: Ingredients("fine-2.75", (112, 66, 40, 32, 32), (470, 270, 150, 90, 70)),
    7: Ingredients("fine-2.3", (145, 85, 48, 32, 28, 28), (580, 330, 180, 100, 60, 60)),
    7.5: Ingredients("fine-2.75", (110, 64, 40, 30, 28, 28), (460, 260, 150, 80, 56, 56)),
}
