"""The symbol link as a block."""

import itertools
import logging
import threading
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..channel.fading import KINDS, check_variances, draw_gains, per_link
from ..errors import InputError, RunError, check_choice, check_integer, check_number
from ..protocol.computer import node_powers
from ..protocol.encoder import USER_NAMES
from ..protocol.messages import MAX_RELAYS, Broadcast, Codeword, Flag, Status
from ..simulation.symbol_link import SymbolLink
from .base import DONE, SYSTEM, MessageBlock, handler, numbered_ports
from .pdu import Pmt, from_pdu
from .remote import Mailbox, RemoteRelay, RemoteUser, Stopped

_log = logging.getLogger(__name__)


class fading_channel(MessageBlock):
    """Block fading and noise for the uplink, the flags and the downlink. It drives the rounds.

    P1, P2 and Pr are ``snr_db`` plus ``powers_db``. The flowgraph ends when the users' files have
    crossed, when one gives up, or after ``max_rounds`` if that is not 0.

    Ports: ``user0``, ``user1`` and ``relay0``... in both directions; ``flags0``... out.
    """

    def __init__(
        self,
        relays: int = 2,
        scheme: str = "m-cmf",
        snr_db: float = 15,
        fading: str = "rayleigh",
        variances: ArrayLike | Sequence = 1,
        gains: ArrayLike | Sequence = 1,
        powers_db: Sequence[float] = (0, 0, 0),
        flag_loss: float = 0,
        feedback_loss: float = 0,
        seed: int = 0,
        max_rounds: int = 0,
        rounds_per_second: float = 0,
    ) -> None:
        self._relays = check_integer("relays", relays, 1, MAX_RELAYS)
        users, uplinks = numbered_ports("user", 2), numbered_ports("relay", relays)
        flags = numbered_ports("flags", relays)
        self._ports = users + uplinks + flags
        super().__init__("fading_channel", itertools.chain(*self._ports))
        self._fading = check_choice("fading", fading, (*KINDS, "fixed"))
        self._powers_db = powers_db
        self.set_variances(variances)
        self.set_gains(gains)
        self._max_rounds = check_integer("max_rounds", max_rounds, 0)
        pace = check_number("rounds_per_second", rounds_per_second, 0)
        self._pause = 1 / pace if pace else 0.0
        # The gains have a generator of their own, so that all schemes meet the same ones.
        self._gain_rng = np.random.default_rng([check_integer("seed", seed, 0), 0])
        self._answers = Mailbox()
        self._link = SymbolLink(
            scheme,
            [
                RemoteUser(f"user {name}", self._sender(port), self._answers)
                for name, port in zip(USER_NAMES, users, strict=True)
            ],
            [
                RemoteRelay(
                    f"relay {i}", self._sender(uplinks[i]), self._sender(flags[i]), self._answers
                )
                for i in range(relays)
            ],
            node_powers(snr_db, powers_db),
            np.random.default_rng([seed, 1]),
            flag_loss,
            feedback_loss,
        )
        for port in itertools.chain(*users, *uplinks):
            self._listen(port, self._on_answer)
        self._stopping = threading.Event()

    @property
    def channel_uses(self) -> int:
        """Symbols of air time so far."""
        return self._link.channel_uses

    def set_snr_db(self, snr_db: float) -> None:
        self._link.powers = node_powers(snr_db, self._powers_db)

    def set_variances(self, variances: ArrayLike | Sequence) -> None:
        self._variances = check_variances(variances, self._relays)

    def set_gains(self, gains: ArrayLike | Sequence) -> None:
        self._gains = per_link("gains", gains, self._relays, complex)

    def start(self) -> bool:
        self._answers.open = True
        self._stopping.clear()
        self._thread = threading.Thread(target=self._play, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._answers.open = False
        self._stopping.set()
        self._thread.join()
        return True

    def _sender(self, names: list[str]) -> Callable[[object], None]:
        def send(message: object) -> None:
            for name in names:
                self._publish(name, message)

        return send

    @handler
    def _on_answer(self, pdu: Pmt) -> None:
        self._answers.put(from_pdu(pdu, Codeword, Flag, Broadcast))

    def _play(self) -> None:
        link = self._link
        try:
            if loose := [names[0] for names in self._ports if not any(map(self._wired, names))]:
                raise InputError(f"these outputs lead nowhere: {', '.join(loose)}")
            while link.status == Status.RUNNING and not 0 < self._max_rounds <= link.rounds:
                link.play_round(self._draw())
                self._stopping.wait(self._pause)
            link.flush()
        except (InputError, RunError) as error:
            _log.error("fading_channel: %s", error)
        except Stopped:
            pass
        finally:
            self._post(SYSTEM, DONE)

    def _draw(self) -> np.ndarray:
        if self._fading == "fixed":
            return self._gains
        return draw_gains(self._gain_rng, self._fading, self._variances, 1)[0]
