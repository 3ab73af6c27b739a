"""A relay that hears recorded air, which its own bursts can no longer change."""

from ..protocol.messages import RelayEnd
from .beacon import AIR_VERSION, MAX_ADVANCE, Beacon, version_of
from .relay import RelayModem
from .settings import Settings


class ReplayingRelay(RelayModem):
    """From a relay's whole recording it takes the same steps as that relay did.

    A capture that starts elsewhere shows beacons with this relay's id that it would not have sent.
    It follows those.
    """

    _version = AIR_VERSION

    def __init__(self, relay: int, end: RelayEnd, settings: Settings) -> None:
        super().__init__(relay, end, settings, lambda burst: None)
        self.recognised = False
        """A beacon of its air format has been heard."""

    def _understand(self, word: int) -> Beacon | None:
        if version_of(word) <= AIR_VERSION and version_of(word) != self._version:
            return None  # That one is for another format's relay.
        self.recognised = True
        return super()._understand(word)

    @property
    def ranged(self) -> bool:
        return super().ranged or self._beacon.relay == self._relay

    def _should_search(self) -> bool:
        return self.leads or super()._should_search()

    def _may_follow(self, beacon: Beacon, start: int) -> bool:
        if beacon.relay != self._relay:
            serving = self._lead is not None and self._lead.serving
            return not serving and super()._may_follow(beacon, start)
        if not self.leads:
            return self._last_leader != self._relay or self.locked  # Else it has just resigned.
        sent = self._beacons.get(self._round_of(beacon))
        same = sent is not None and self._codec.pack(sent) == self._codec.pack(beacon)
        return not same or abs(self._lateness(beacon, start)) > MAX_ADVANCE
