"""How one radio is to be set. Nothing here opens it."""

from dataclasses import dataclass

from ..errors import InputError, check_choice, check_number
from ..modem.transmitter import BACK_OFF_DB

REFERENCES = ("internal", "external", "gpsdo")
FREQUENCIES = 1e6, 1e11

_PLACEHOLDER = "CHANGE_ME"
_SELECTORS = ("type", "serial", "addr", "addr0", "name", "resource", "mgmt_addr")


def device_arguments(device: str) -> dict[str, str]:
    """UHD's ``key=value,...``. Given none that picks a radio, UHD would take any that it finds."""
    pairs = (word.partition("=") for word in device.split(","))
    arguments = {key.strip(): value.strip() for key, _, value in pairs}
    if arguments.get("driver") == "cmf":
        if arguments.get("type") != "soapy" or not arguments.get("serial"):
            raise InputError("the device of a virtual USRP is type=soapy,driver=cmf,serial=NODE")
    elif not any(arguments.get(key) for key in _SELECTORS):
        raise InputError(
            "device must name a radio, such as type=b200,serial=31A2B3C or addr=192.168.10.2, "
            f"not {device!r}"
        )
    return arguments


@dataclass(frozen=True)
class RadioSetup:
    device: str
    frequency: float
    reference: str = "internal"
    lo_offset: float = 0
    tx_gain: float = 0
    rx_gain: float = 0
    tx_antenna: str = "TX/RX"
    rx_antenna: str = "RX2"
    back_off_db: float = BACK_OFF_DB
    tx_advance: float = 0
    model: str = "ideal"
    """What a virtual USRP plays. A real radio is what it is."""

    def __post_init__(self) -> None:
        device_arguments(self.device)
        check_number("frequency", self.frequency, *FREQUENCIES)
        check_choice("reference", self.reference, REFERENCES)

    @property
    def is_virtual(self) -> bool:
        return device_arguments(self.device).get("driver") == "cmf"

    def refuse_placeholder(self) -> None:
        """A device that is still as an example had it must not be opened."""
        if _PLACEHOLDER in self.device:
            raise InputError(
                f"replace {_PLACEHOLDER} in the device {self.device} with your radio's"
            )
