"""The live view's four plots, and its advice on gains.

GNU Radio's own sinks cannot colour samples one by one, or plot against rounds, so these use
pyqtgraph, as GNU Radio's Python widgets do.
"""

import numpy as np
from PyQt5 import QtCore  # Before pyqtgraph, which takes whichever Qt is loaded.

# isort: split
import pyqtgraph as pg

from ..report.colours import colour
from ..report.constellation import Constellation
from ..report.findings import Finding, Verdict
from ..report.trends import ROUNDS, Trends

_INK = "#222222"
_FEW_COLOURS = 7
_VERDICT_INKS = {Verdict.NOTE: "#9a5b00", Verdict.FAULT: "#c00000"}
_MOST_REMEDIES = 3
_MARGINS = 40  # Pixels.


class Panels(pg.GraphicsLayoutWidget):
    """``bits_unit`` names what goodput is shown in, and ``bits_scale`` turns bits a round to it."""

    def __init__(self, relay: int, bits_unit: str, bits_scale: float) -> None:
        super().__init__()
        self._relay, self._bits_unit, self._bits_scale = relay, bits_unit, bits_scale
        self.setBackground("w")
        self.setMinimumSize(900, 440)
        self._constellation = self._add("In phase", "Quadrature", row=0, col=0, rowspan=2)
        self._rates = self._add("Rounds", "Bits a symbol", row=0, col=1, colspan=2)
        self._goodput = self._add("Rounds", "", row=1, col=1)
        self._wins = self._add("Relay", "", row=1, col=2)
        for column, stretch in enumerate((9, 6, 3)):
            self.ci.layout.setColumnStretchFactor(column, stretch)

        self._constellation.setAspectLocked()
        self._constellation.setRange(xRange=(-2, 2), yRange=(-2, 2))
        self._samples = pg.ScatterPlotItem(size=5, pen=None)
        self._points = pg.ScatterPlotItem(size=7, symbol="+", pen=None, brush=_INK)
        self._constellation.addItem(self._samples)
        self._constellation.addItem(self._points)
        _entitle(self._constellation, f"Relay {relay} has heard no user yet")

        dashes = pg.mkPen(_INK, style=QtCore.Qt.PenStyle.DashLine)
        self._code_rate = self._rates.addLine(y=0, pen=dashes)
        self._rate_curves: dict[int, pg.PlotDataItem] = {}
        self._goodput_curve = self._goodput.plot(pen=pg.mkPen(_INK, width=2))
        for plot in (self._rates, self._goodput):
            plot.setXRange(-ROUNDS, 0, padding=0.05)
        self._bars = pg.BarGraphItem(x=[0], height=[0], width=0.7, pen=None)
        self._wins.addItem(self._bars)
        self._wins.showGrid(x=False)
        _entitle(self._wins, "Rounds won")
        self._advice = self.addLabel("", row=2, col=0, colspan=3, justify="left", size="9pt")
        self._advice.hide()

    @property
    def advice(self) -> str:
        """The text under the plots, as HTML."""
        return str(self._advice.text)

    @property
    def titles(self) -> list[str]:
        """Of the constellation, the rates and the goodput."""
        return [plot.titleLabel.text for plot in (self._constellation, self._rates, self._goodput)]

    def show_constellation(self, picture: Constellation, title: str) -> None:
        """Samples at which the equation has the same value have the same colour."""
        brushes = [pg.mkBrush(_colour_of(value, picture.p)) for value in range(picture.p)]
        paint = [brushes[value] for value in picture.values] or pg.mkBrush("#999999")
        self._samples.setData(picture.samples.real, picture.samples.imag, brush=paint)
        self._points.setData(picture.points.real, picture.points.imag)
        _entitle(self._constellation, title)

    def show_trends(self, trends: Trends) -> None:
        self._show_rates(trends)
        self._show_goodput(trends)
        if wins := trends.wins:
            brushes = [pg.mkBrush(colour(relay)) for relay in wins]
            self._bars.setOpts(x=list(wins), height=list(wins.values()), brushes=brushes)
            self._wins.getAxis("bottom").setTicks([[(relay, str(relay)) for relay in wins]])
            self._wins.setXRange(min(wins) - 0.5, max(wins) + 0.5)
            _reach(self._wins, max(wins.values()))

    def show_advice(self, summaries: list[str], findings: list[Finding]) -> None:
        """A line for each node, and then the most urgent remedies."""
        if not summaries:
            return
        amiss = [each for each in findings if each.remedy]
        amiss.sort(key=lambda each: each.verdict != Verdict.FAULT)
        remedies = [
            f'<span style="color: {_VERDICT_INKS[each.verdict]}">{each.fact}. {each.remedy}</span>'
            for each in amiss[:_MOST_REMEDIES]
        ]
        self._advice.item.setTextWidth(self.width() - _MARGINS)  # Or it would widen the plots.
        self._advice.setText("<br>".join(summaries + remedies), color=_INK)
        self._advice.show()

    def _show_rates(self, trends: Trends) -> None:
        highest, keys = trends.code_rate, []
        for relay in trends.wins:
            if relay not in self._rate_curves:
                self._rate_curves[relay] = self._rates.plot(pen=pg.mkPen(colour(relay), width=2))
            rounds, rates = trends.rates(relay)
            _draw(self._rate_curves[relay], rounds, rates)
            highest = max(highest, rates.max())
            keys.append(f'<b style="color: {colour(relay)}">{relay}</b>')
        self._code_rate.setValue(trends.code_rate)
        _reach(self._rates, np.ceil(highest))
        _entitle(self._rates, f"Rate of relay {', '.join(keys)}, and of the code (dashed)")

    def _show_goodput(self, trends: Trends) -> None:
        rounds, values = trends.goodput()
        name, unit, scale = "Goodput", self._bits_unit, self._bits_scale
        if not values.size:  # A relay on its own cannot know what the users got.
            rounds, values = trends.decoded(self._relay)
            name, unit, scale = "Decoded", "% of rounds", 100
        _draw(self._goodput_curve, rounds, scale * values)
        _reach(self._goodput, scale * values.max(initial=0))
        now = f": {scale * values[-1]:.0f} {unit}" if values.size else ""
        _entitle(self._goodput, name + now)

    def _add(self, across: str, up: str, **place: int) -> pg.PlotItem:
        plot = self.addPlot(enableMenu=False, **place)
        plot.setMouseEnabled(False, False)
        plot.hideButtons()
        plot.showGrid(x=True, y=True, alpha=0.12)
        for side, label in (("bottom", across), ("left", up)):
            axis = plot.getAxis(side)
            axis.setPen(_INK)
            axis.setTextPen(_INK)
            axis.enableAutoSIPrefix(False)
            axis.setLabel(label or None)
        return plot


def _draw(curve: pg.PlotDataItem, rounds: np.ndarray, values: np.ndarray) -> None:
    if len(rounds) > 1:  # pyqtgraph 0.13.1 cannot paint a wide line of one point.
        curve.setData(rounds, values)


def _entitle(plot: pg.PlotItem, title: str) -> None:
    plot.setTitle(title, color=_INK, size="11pt")


def _reach(plot: pg.PlotItem, highest: float) -> None:
    plot.setYRange(0, 1.05 * max(highest, 1), padding=0.05)


def _colour_of(value: int, p: int) -> object:
    return colour(value) if p <= _FEW_COLOURS else pg.intColor(value, hues=p, maxValue=210)
