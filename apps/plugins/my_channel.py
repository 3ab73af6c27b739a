"""A channel of one's own. Name this file with --plugin, or run it to draw my_channel.png."""

import numpy as np
from gnuradio.cmf import plugins, simulation


@plugins.register
class Nakagami(simulation.Channel):
    """Nakagami-m fading, which is milder than Rayleigh's for m above 1."""

    name = "nakagami"
    m = 2

    def draw(self, rng, shape):
        power = rng.gamma(self.m, 1 / self.m, shape)
        return np.sqrt(power) * np.exp(2j * np.pi * rng.random(shape))


if __name__ == "__main__":
    from gnuradio.cmf.experiments.settings import Sweep
    from gnuradio.cmf.experiments.sweep import plot_curves, run_sweep

    def curves(channel):
        return run_sweep(Sweep("outage", ("m-cmf", "df3"), tuple(range(0, 17, 2)), channel=channel))

    plot_curves({name: curves(name) for name in ("complex", "nakagami")}, "my_channel.png")
