"""What a loopback run is asked to do. It needs no GNU Radio, so bad input is refused quickly."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ...channel.fading import KINDS, check_variances
from ...errors import InputError, check_integer
from ...files import make_directory, prepare_output
from ...logs.storage import make_room, records_in
from ...modem.settings import Settings
from ...protocol.computer import node_powers
from ...protocol.sources import check_readable
from ...simulation import Scenario


@dataclass(frozen=True)
class LoopbackRequest:
    files: tuple[Path, Path]
    """What A and B send."""
    out: Path
    link: str
    settings: Settings
    scenario: Scenario
    """On the symbol link, only its kind of fading counts."""
    snr_db: float
    powers_db: tuple[float, ...]
    variances: tuple[tuple[float, ...], ...]
    front_end: str
    flag_loss: float
    patience: int
    seed: int
    record: Path | None = None
    """A directory for the logs and the relays' samples."""
    gui: bool = False
    """Show the live view, whose sliders change the SNR and the variances."""

    @property
    def facts(self) -> dict[str, Any]:
        """What a log's header says of the run, beside the settings."""
        facts: dict[str, Any] = {
            "link": self.link,
            "channel": self.scenario.channel,
            "powers_db": self.powers_db,
            "front_end": self.front_end,
            "seed": self.seed,
        }
        if not self.gui:
            facts |= {"snr_db": self.snr_db, "variances": self.variances}
        if self.link == "symbol":
            return facts | {"flag_loss": self.flag_loss}
        return facts | _describe(self.scenario)

    @property
    def outputs(self) -> tuple[Path, Path]:
        """Where A's file and B's file end up."""
        return self.out / "from_a", self.out / "from_b"

    def prepare(self) -> None:
        """Refuse what cannot work, make the directories, and move earlier records aside."""
        node_powers(self.snr_db, self.powers_db)
        check_variances(self.variances, self.settings.relays)
        check_integer("seed", self.seed, 0)
        if self.flag_loss and self.link != "symbol":
            raise InputError("flag loss is for the symbol link; on the air, flags fade")
        if self.scenario.doppler and self.link == "symbol":
            raise InputError("the symbol link fades afresh each round, and takes no Doppler shift")
        if self.gui and self.link == "virtual-usrp":
            raise InputError(
                "the live view is for the symbol and waveform links; "
                "on virtual USRPs, watch a relay with cmf node --gui"
            )
        if self.record and self.record.resolve() in map(Path.resolve, self.outputs):
            raise InputError(f"{self.record} is an output; record into another directory")
        for file in self.files:
            check_readable(file)
        if self.files[0].is_fifo() and self.files[0].samefile(self.files[1]):
            raise InputError(f"the pipe {self.files[0]} can be read only once, by one user")
        for output in self.outputs:
            prepare_output(output, self.files)
        if self.record is not None:
            make_directory(self.record)
            make_room(records_in(self.record), self.files)


def _describe(scenario: Scenario) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "scenario": scenario.name,
        "ppm": scenario.ppm,
        "doppler": scenario.doppler,
        "radios": [radio.name for radio in scenario.radios],
    }
    room = {
        "rician_db": scenario.rician_db,
        "separate_downlinks": scenario.separate_downlinks,
        "links": [
            [link.a, link.b, None if link.loss_db == math.inf else link.loss_db, link.distance]
            for link in scenario.links
        ],
        "interference": scenario.interference and asdict(scenario.interference),
    }
    plain = scenario.channel in KINDS and scenario.rician_db is None and not any(room.values())
    return facts if plain else facts | {"room": room}
