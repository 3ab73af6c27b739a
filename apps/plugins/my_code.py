"""A code of one's own. Name this file with --plugin, or run it to draw my_code.png."""

import numpy as np
from gnuradio.cmf import lattice, plugins


@plugins.register
class Punctured(lattice.LatticeCode):
    """Leaves the last eighth of a codeword unsent, and spends its power on the rest."""

    name = "punctured"
    rates = (1, 2)

    def __init__(self, rate=1, length="short"):
        super().__init__(rate, length)
        self.boost = np.float32(8 / 7) ** np.float32(0.5)
        self.shape = self.boost * (np.arange(self.n) < self.n * 7 / 8).astype(np.float32)

    def encode(self, w, dither=None):
        return self.shape * super().encode(w, dither)

    def extract(self, x, dither=None):
        return super().extract(x / self.boost, dither)

    def decode(self, y, g, dither=None):
        return super().decode(y, self.shape * g, dither)

    def decode_equation(self, y, g, a, dithers=None, front_end="exact"):
        return super().decode_equation(y, self.shape[:, None] * g, a, dithers, front_end)

    def decode_jointly(self, y, g, dithers=None, front_end="exact"):
        return self.decode_in_turn(y, g, dithers)


def failures(code, snr_db, rng, frames=100):
    """The share of equations w1 + w2 that a relay cannot decode."""
    g, failed = np.full(2, 10 ** (snr_db / 20)), 0
    for _ in range(frames):
        x = [code.encode(code.random_message(rng)) for _ in g]
        y = g @ x + rng.normal(0, 0.5**0.5, (code.n, 2)) @ [1, 1j]
        failed += code.decode_equation(y, g, (1, 1)) is None
    return failed / frames


if __name__ == "__main__":
    from matplotlib.figure import Figure

    axes, snrs_db = Figure().add_subplot(), np.arange(2, 5, 0.5)
    for code in lattice.LatticeCode(1), Punctured(1):
        rng = np.random.default_rng(0)
        axes.plot(snrs_db, [failures(code, snr, rng) for snr in snrs_db], "o-", label=code.name)
    axes.set(xlabel="SNR (dB)", ylabel="Share of equations that fail")
    axes.legend()
    axes.figure.savefig("my_code.png")
