"""A scheme of one's own. Name this file with --plugin, or run it to draw my_scheme.png."""

from gnuradio.cmf import plugins, schemes, theory


@plugins.register
class PlainSum(schemes.Scheme):
    """Always decodes w1 + w2, as plain physical-layer network coding does."""

    name = "plain-sum"

    def uplink_rate(self, g):
        return theory.computation_rate(g, (1, 1))

    def forward(self, heard):
        equation = heard.decode_equation((1, 1))
        return None if equation is None else schemes.Forward(heard.encode(equation))


if __name__ == "__main__":
    from gnuradio.cmf.experiments.settings import Sweep
    from gnuradio.cmf.experiments.sweep import plot_curves, run_sweep

    sweep = Sweep("outage", ("m-cmf", "df3", "plain-sum"), tuple(range(0, 21, 2)))
    plot_curves(run_sweep(sweep), "my_scheme.png")
