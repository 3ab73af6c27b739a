"""What a loopback run is asked to do. It needs no GNU Radio, so bad input is refused quickly."""

from dataclasses import dataclass
from pathlib import Path

from ..channel.fading import check_variances
from ..errors import InputError, check_integer
from ..files import prepare_output
from ..modem.settings import Settings
from ..protocol.computer import node_powers
from ..protocol.traffic import check_readable


@dataclass(frozen=True)
class Plan:
    files: tuple[Path, Path]
    """What A and B send."""
    out: Path
    link: str
    settings: Settings
    channel: str
    snr_db: float
    powers_db: tuple[float, ...]
    variances: tuple[tuple[float, ...], ...]
    front_end: str
    flag_loss: float
    ppm: float
    doppler: float
    patience: int
    seed: int
    record: Path | None = None
    """A directory for the logs and the relays' samples."""

    @property
    def outputs(self) -> tuple[Path, Path]:
        """Where A's file and B's file end up."""
        return self.out / "from_a", self.out / "from_b"

    def prepare(self) -> None:
        """Refuse what cannot work, and make the output directory."""
        node_powers(self.snr_db, self.powers_db)
        check_variances(self.variances, self.settings.relays)
        check_integer("seed", self.seed, 0)
        if self.flag_loss and self.link != "symbol":
            raise InputError("flag loss is for the symbol link; on the air, flags fade")
        if self.doppler and self.link == "symbol":
            raise InputError("the symbol link fades afresh each round, and takes no Doppler shift")
        for file in self.files:
            check_readable(file)
        for output in self.outputs:
            prepare_output(output, self.files)
