"""A selection rule of one's own. Name this file with --plugin, or run it to draw a plot."""

import numpy as np
from gnuradio.cmf import plugins, schemes


@plugins.register
class Loudest(schemes.Selection):
    """Prefers the relay that hears the most power, from both users together."""

    name = "loudest"
    span = (10, 30)  # dB

    def merit(self, uplink, downlink, rate):
        return 10 * np.log10(1 + np.sum(np.abs(uplink) ** 2, axis=-1))


if __name__ == "__main__":
    from gnuradio.cmf.experiments.settings import Sweep
    from gnuradio.cmf.experiments.sweep import plot_curves, run_sweep

    sweep = Sweep("outage", ("m-cmf", "m-cmf+loudest"), tuple(range(0, 21, 2)), relays=(3,))
    plot_curves(run_sweep(sweep), "my_selection.png")
