"""The symbol link as a block."""

import itertools
import logging
import threading
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..channel.fading import KINDS, check_variances, draw_gains, per_link
from ..errors import InputError, RunError, check_integer, check_number, choose
from ..protocol.computer import node_powers
from ..protocol.encoder import USER_NAMES
from ..protocol.messages import MAX_RELAYS, Broadcast, Codeword, Flag, Status
from ..simulation.symbol_link import SymbolLink
from .base import DONE, SYSTEM, MessageBlock, handler, numbered_ports
from .pdu import Pmt, from_pdu
from .remote import Mailbox, RemoteRelay, RemoteUser, Stopped

_log = logging.getLogger(__name__)


class fading_channel(MessageBlock):
    """The paper's model: block fading, unit noise and known gains. It drives the rounds.

    It carries the uplink, the flags and the downlink, and ends the flowgraph when the files or
    streams have crossed, or a user gives up.

    Args:
        relays: How many, from 1 to 8. Default: 2.
        scheme: The same as the relays' and the decoders'. Default: m-cmf.
        snr_db: Each node's power over the noise, in dB, on a link of unit gain. Default: 15.
        fading: rayleigh (real gains), complex or awgn, drawn for each round; or fixed.
            Default: rayleigh.
        variances: E|h|² of the links: one number, a pair for users A and B, or a list with a pair
            for each relay. Default: 1.
        gains: The links' complex gains if the fading is fixed, laid out likewise. Default: 1.
        powers_db: P1, P2 and Pr, in dB above the SNR. Default: (0, 0, 0).
        flag_loss: The chance that a relay misses another's flag. Default: 0.
        feedback_loss: The chance that a user misses its A-CMF weight. Default: 0.
        seed: Fixes the gains and the noise. Default: 0.
        max_rounds: End the flowgraph after so many; 0 sets no limit. Default: 0.
        rounds_per_second: Slows the rounds down, for watching; 0 sets no limit. Default: 0.

    Inputs:
        user: user0 and user1, from the encoders of A and B.
        relay: relay0 and so on, from each relay's selector.

    Outputs:
        user: user0 and user1, to the decoders.
        relay: relay0 and so on, to each relay's compute block.
        flags: flags0 and so on, to each relay's selector.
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
        self._fading = choose("fading", fading, (*KINDS, "fixed"))
        self._powers_db = powers_db
        self.set_variances(variances)
        self.set_gains(gains)
        self._max_rounds = check_integer("max_rounds", max_rounds, 0)
        pace = check_number("rounds_per_second", rounds_per_second, 0)
        self._interval = 1 / pace if pace else 0.0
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
        self._player: threading.Thread | None = None

    @property
    def channel_uses(self) -> int:
        """Symbols of air time so far."""
        return self._link.channel_uses

    def set_snr_db(self, snr_db: float) -> None:
        """Change the SNR while the flowgraph runs.

        Args:
            snr_db: In dB.
        """
        self._link.powers = node_powers(snr_db, self._powers_db)

    def set_variances(self, variances: ArrayLike | Sequence) -> None:
        """Change the links' mean powers while the flowgraph runs.

        Args:
            variances: E|h|²: one number, a pair for users A and B, or a pair for each relay.
        """
        self._variances = check_variances(variances, self._relays)

    def set_gains(self, gains: ArrayLike | Sequence) -> None:
        """Change the gains of fixed fading while the flowgraph runs.

        Args:
            gains: Complex: one number, a pair for users A and B, or a pair for each relay.
        """
        self._gains = per_link("gains", gains, self._relays, complex)

    def _resume(self) -> None:
        self._answers.resume()
        self._stopping.clear()
        if self._player is None or not self._player.is_alive():
            self._player = threading.Thread(target=self._play, daemon=True)
            self._player.start()

    def _finish(self) -> None:
        self._answers.close()

    def _pause(self) -> None:
        """The round under way waits, and so do its PDUs in the blocks' queues. Nothing is lost."""
        self._answers.pause()
        self._stopping.set()

    def _retire(self) -> None:
        self._answers.close()

    def _sender(self, names: list[str]) -> Callable[[object], None]:
        def send(message: object) -> None:
            self._answers.wait_while_paused()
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
                self._stopping.wait(self._interval)
            link.flush()
        except Stopped:
            return
        except (InputError, RunError) as error:
            _log.error("fading_channel: %s", error)
        except Exception:
            _log.exception("fading_channel failed")
        self._post(SYSTEM, DONE)

    def _draw(self) -> np.ndarray:
        if self._fading == "fixed":
            return self._gains
        return draw_gains(self._gain_rng, self._fading, self._variances, 1)[0]
