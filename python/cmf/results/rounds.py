"""Logs as a table with a row for each round. A column's name ends in its unit."""

import cmath
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..logs import counting
from ..logs.fields import node_name, record_to_json
from ..logs.runs import Round, Run, find_logs, gather
from ..protocol.messages import RelayRecord, UserRecord
from ..rounds import ROUND_MODULUS
from .tables import Rows, as_text

_OF_THE_ROUND: dict[str, type] = {
    **{"run": str, "scheme": str, "round": int, "air_round": int, "time_s": float},
    **{"logged": bool, "failed": bool, "delivered_bits": int, "channel_uses": float},
    **{"rate_bits_per_symbol": float, "code": str, "broadcasts": int, "winner": float},
}
_OF_A_USER = {  # The column, and the field of the log.
    "sent": "sent",
    "received": "received",
    "delivered_bytes": "delivered_bytes",
    "snr_db": "snr_db",
    "carrier_offset_hz": "carrier_offset",
}
_OF_A_RELAY = {
    **{name: name for name in ("decoded", "won", "timer", "successive", "aligned")},
    "rate_bits_per_symbol": "relay_rate",
    "phase_error_deg": "phase_error",
}
_OF_EACH_USER_AT_A_RELAY = {
    "snr_{}_db": "snrs_db",
    "carrier_offset_{}_hz": "carrier_offsets",
    "delay_{}_samples": "delays",
}


def round_rows(paths: Sequence[Path]) -> Rows:
    runs = gather(find_logs(paths))
    columns = dict(_OF_THE_ROUND)
    nodes = {node for run in runs for node in run.nodes}
    for node in sorted(nodes, key=lambda node: (node.startswith("relay"), node)):
        blank = UserRecord(0, 0) if node.startswith("user") else RelayRecord(0, 0)
        columns |= {f"{node}_{name}": float for name in _cells_of(blank)}
    return Rows(columns, (row for run in runs for row in _rows(run)))


def _rows(run: Run) -> Iterator[dict[str, Any]]:
    uses, samp_rate = counting.channel_uses_a_round(run), counting.samp_rate_of(run)
    settings = run.logs[0].settings
    common = {
        "run": as_text(run.name),
        "scheme": settings and settings.scheme,
        "channel_uses": uses,
    }
    for count, round in enumerate(counting.counted_rounds(run)):
        time = count * uses / samp_rate if uses and samp_rate else None
        yield {**common, "round": count, "time_s": time, **_row(run, round)}


def _row(run: Run, round: Round) -> dict[str, Any]:
    winners = [relay for relay, record in round.relays.items() if record.won]
    row: dict[str, Any] = {
        "air_round": round.number % ROUND_MODULUS,
        "logged": counting.is_logged(run, round),
        "failed": counting.has_failed(run, round),
        "delivered_bits": counting.delivered_bits(round),
        "broadcasts": len(winners),
        "winner": winners[0] if len(winners) == 1 else None,
    }
    records: list[UserRecord | RelayRecord] = [*round.users.values(), *round.relays.values()]
    if records:
        row |= {"rate_bits_per_symbol": records[0].rate, "code": records[0].kind}
    for record in records:
        row |= {f"{node_name(record)}_{name}": cell for name, cell in _cells_of(record).items()}
    return row


def _cells_of(record: UserRecord | RelayRecord) -> dict[str, Any]:
    line = record_to_json(record)
    if isinstance(record, UserRecord):
        return {column: line[field] for column, field in _OF_A_USER.items()}
    cells = {column: line[field] for column, field in _OF_A_RELAY.items()}
    for column, field in _OF_EACH_USER_AT_A_RELAY.items():
        cells |= zip(map(column.format, "ab"), line[field] or (None, None), strict=True)
    for user, (real, imaginary) in zip("ab", line["ecv"] or [(None, None)] * 2, strict=True):
        cells |= {f"ecv_{user}_real": real, f"ecv_{user}_imag": imaginary}
    gains = [complex(*gain) for gain in line["gains"] or ()]
    turn = math.degrees(cmath.phase(gains[1] * gains[0].conjugate())) if gains else None
    return cells | {"phase_b_from_a_deg": turn}
