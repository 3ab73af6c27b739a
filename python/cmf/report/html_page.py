"""Runs as one HTML page that needs nothing else.

The page is built as a tree and then serialised, so no text can become markup.
"""

import base64
import json
import logging
from collections.abc import Callable, Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element, tostring

from .. import __version__
from ..errors import InputError
from ..logs.fields import settings_to_json
from ..logs.log import Ending
from . import charts
from .charts import ChartedRun
from .prediction import model_of
from .statistics import Share, Statistics

_TITLE = "Two-way relaying report"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 1120px; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h2 { margin-top: 1.8em; padding-bottom: .2em; border-bottom: 1px solid #ccc }
a { color: #0072B2 }
table { border-collapse: collapse; width: 100%; font-size: 14px;
        font-variant-numeric: tabular-nums }
th, td { padding: .35em .6em; text-align: left; border-bottom: 1px solid #e4e4e4 }
th { vertical-align: bottom }
td:nth-child(5), td:nth-child(6) { white-space: nowrap }
figcaption b { display: block }
figure { margin: 0 }
img { width: 100% }
.wide { overflow-x: auto }
.charts { display: grid; gap: 1.5em 2em; margin-top: 1.5em;
          grid-template-columns: repeat(auto-fill, minmax(min(420px, 100%), 1fr)) }
.note { color: #555; font-size: 13px }
.warning { background: #fff3d6; padding: .4em .8em }
"""
_HEADINGS = (
    "Run",
    "Name",
    "Setup",
    "Rounds",
    "Goodput",
    "Failed (95% interval)",
    "Theory, logged gains",
    "Theory, model",
    "Wins",
    "Collisions",
)
_EXPLANATION = (
    "Goodput is the payload of both directions over the air time of the rounds counted. A round "
    "fails when a user does not get the other's frame. Theory is the share of rounds in which no "
    "relay could carry the code's rate even with a perfect code: at the gains that the relays "
    "logged and, for a simulation, over its channel model."
)
_ENDINGS = {
    Ending.STOPPED: "does not cover a whole run: the run was stopped, or lines are missing.",
    Ending.BROKEN: "breaks off: it was cut short, or was still being written.",
}
_UNKNOWN = "–"

_log = logging.getLogger(__name__)


def _tag(name: str, /, *content: Element | str, **attributes: str) -> Element:
    element = Element(name, {key.rstrip("_").replace("_", "-"): v for key, v in attributes.items()})
    for part in content:
        if isinstance(part, Element):
            element.append(part)
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + part
        else:
            element.text = (element.text or "") + part
    return element


def _figure(title: str, note: str, draw: Callable[..., None], subject: Any) -> Element:
    source = f"data:image/svg+xml;base64,{base64.b64encode(charts.svg(draw, subject)).decode()}"
    caption = _tag("figcaption", _tag("b", title), _tag("span", note, class_="note"))
    return _tag("figure", caption, _tag("img", src=source, alt=title))


def _entry(number: int, statistics: Statistics) -> ChartedRun:
    try:
        if found := model_of(statistics):
            model, snr_db = found
            return ChartedRun(number, statistics, model, snr_db, model.outage(snr_db))
    except (InputError, OverflowError) as error:
        _log.warning("%s: its channel model is left out: %s", statistics.run.name, error)
    return ChartedRun(number, statistics)


def _setup(entry: ChartedRun) -> str:
    settings = entry.statistics.settings
    if settings is None:
        return _UNKNOWN
    snr = [f"{entry.snr_db:g} dB"] if entry.model else []
    rate = settings.rate if isinstance(settings.rate, str) else f"{settings.rate:g}"
    parts = [settings.scheme, f"M = {settings.relays}", f"rate {rate}", *snr]
    return ", ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts)


def _goodput(statistics: Statistics) -> str:
    bits, uses = statistics.bits_a_round, statistics.channel_uses_a_round
    if bits is None:
        return _UNKNOWN
    if uses is None or statistics.settings is None:
        return f"{bits:.0f} bit/round"
    if statistics.facts.get("link") == "symbol":
        return f"{bits / uses:.3f} bit/symbol"
    return f"{bits / uses * statistics.settings.samp_rate / 1e3:.1f} kbit/s"


def _failed(share: Share) -> str:
    if not share.of:
        return _UNKNOWN
    value, low, high = share.estimate()
    return f"{value:.2%} ({100 * low:.1f}–{100 * high:.1f})"


def _row(entry: ChartedRun) -> Element:
    statistics, predicted = entry.statistics, entry.predicted_outage
    outages = statistics.outages
    cells = (
        str(entry.number),
        _tag("a", statistics.run.name, href=f"#run-{entry.number}"),
        _setup(entry),
        str(statistics.rounds),
        _goodput(statistics),
        _failed(statistics.failures),
        f"{outages.count / outages.of:.2%}" if outages.of else _UNKNOWN,
        _UNKNOWN if predicted is None else f"{predicted:.2%}",
        ", ".join(str(statistics.wins[relay]) for relay in statistics.relays) or _UNKNOWN,
        str(statistics.collisions) if statistics.relays else _UNKNOWN,
    )
    return _tag("tr", *(_tag("td", cell) for cell in cells))


def _comparisons(entries: Sequence[ChartedRun]) -> Iterator[Element]:
    if counted := [entry for entry in entries if entry.statistics.rounds]:
        note = "Bars span 95% intervals."
        yield _figure("Failure rate beside theory", note, charts.failures_of_runs, counted)
    if modelled := [entry for entry in counted if entry.model]:
        note = "Lines are theory. A triangle bounds a run with no failure."
        yield _figure("Failure rate against SNR", note, charts.failures_by_snr, modelled)
    if len(delivering := [entry for entry in counted if entry.statistics.run.users]) > 1:
        note = "A channel use is a symbol on the symbol link, else a sample."
        yield _figure("Goodput", note, charts.goodput_of_runs, delivering)


def _details(statistics: Statistics) -> Iterator[Element]:
    if statistics.bits_a_round is not None:
        note = f"Over spells of {statistics.spell_rounds} rounds."
        yield _figure("Goodput", note, charts.goodput_by_round, statistics)
    if statistics.by_margin:
        note = "The outermost points hold all rounds beyond them."
        yield _figure("Failure rate against margin", note, charts.failures_by_margin, statistics)
    if statistics.equations:
        yield _figure("ECVs", "What the winners forwarded.", charts.equations, statistics)
    if statistics.rounds and statistics.relays:
        yield _figure("Relay shares", "Of all the rounds.", charts.relay_shares, statistics)


def _warnings(statistics: Statistics) -> Iterator[str]:
    run, settings = statistics.run, statistics.settings
    yield from (
        f"{log.path.name} {_ENDINGS[log.ending]}" for log in run.logs if log.ending in _ENDINGS
    )
    if not statistics.rounds:
        yield "No round was logged that the users took part in."
        return
    if statistics.unlogged:
        yield f"{statistics.unlogged} rounds are missing from the logs, and count as failed."
    if run.users == 0:
        yield "No user's rounds are here, so a round counts as failed if no relay decoded it."
    elif run.users == 1:
        yield "Only one user's rounds are here, so goodput and failures are of one direction."
    if settings is not None and len(statistics.relays) < settings.relays:
        yield f"The rounds of {len(statistics.relays)} of {settings.relays} relays are here."


def _section(entry: ChartedRun) -> Element:
    statistics, run = entry.statistics, entry.statistics.run
    facts = {
        "started": min(log.started for log in run.logs).isoformat(" "),
        "logs": ", ".join(log.path.name for log in run.logs),
        **(settings_to_json(statistics.settings) if statistics.settings else {}),
        **statistics.facts,
    }
    texts = (
        f"{name}: {value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}"
        for name, value in facts.items()
    )
    return _tag(
        "section",
        _tag("h2", f"Run {entry.number}: {run.name}"),
        _tag("p", " · ".join(texts), class_="note"),
        *(_tag("p", warning, class_="warning") for warning in _warnings(statistics)),
        _tag("div", *_details(statistics), class_="charts"),
        id=f"run-{entry.number}",
    )


def page(runs: Sequence[Statistics]) -> bytes:
    """In UTF-8. Bytes of a file's name that are no text appear as escapes."""
    entries = [_entry(number, run) for number, run in enumerate(runs, 1)]
    head = _tag(
        "head",
        _tag("meta", charset="utf-8"),
        _tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        _tag("meta", name="viewport", content="width=device-width"),
        _tag("title", _TITLE),
        _tag("style", _STYLE),
    )
    headings = _tag("tr", *(_tag("th", heading) for heading in _HEADINGS))
    body = _tag(
        "body",
        _tag("h1", _TITLE),
        _tag("div", _tag("table", headings, *map(_row, entries)), class_="wide"),
        _tag("p", _EXPLANATION, class_="note"),
        _tag("div", *_comparisons(entries), class_="charts"),
        *map(_section, entries),
        _tag("p", f"Made by gr-cmf {__version__}.", class_="note"),
    )
    html = tostring(_tag("html", head, body, lang="en"), encoding="unicode", method="html")
    return f"<!DOCTYPE html>\n{html}\n".encode(errors="backslashreplace")
