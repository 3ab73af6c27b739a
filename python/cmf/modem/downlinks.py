"""A relay's guess at its downlinks when it would broadcast."""

from ..protocol.recent import Recent
from ..units import from_db, to_db

_MEMORY = 64  # Reports.
_ROUGH_DB = 2.5  # A flag's few tones measure a link no better.


class DownlinkModel:
    """The link to one user.

    If it fades as the uplink does, the uplink's forecast is fresher than any report, and reports
    only teach the difference between the two radio chains. With separate antennas the reports are
    all that there is. Whichever has lately foretold the reports better is believed.
    """

    def __init__(self) -> None:
        self._forecasts_db: Recent[tuple[float, float | None]] = Recent()
        self._reported_db: float | None = None
        self._difference_db = self._by_uplink = self._by_report = 0.0
        self._reports = 0

    def expect(self, round: int, uplink_snr: float) -> float:
        """The SNR of the round's broadcast, given the uplink's at that time."""
        self._forecasts_db[round] = to_db(max(uplink_snr, 0.1)), self._reported_db
        if self._reported_db is not None and self._by_report < 0.7 * self._by_uplink:
            return from_db(self._reported_db)
        return uplink_snr * from_db(self._difference_db * (abs(self._difference_db) > _ROUGH_DB))

    def hear(self, round: int, snr_db: float) -> None:
        """The user heard this relay's flag of ``round`` at that SNR."""
        self._reported_db = snr_db
        uplink_db, earlier_db = self._forecasts_db.pop(round, (0.0, None))
        if earlier_db is None:
            return
        self._reports = min(self._reports + 1, _MEMORY)
        surprise = snr_db - uplink_db - self._difference_db
        self._difference_db += surprise / self._reports
        self._by_uplink += (abs(surprise) - self._by_uplink) / self._reports
        self._by_report += (abs(snr_db - earlier_db) - self._by_report) / self._reports
