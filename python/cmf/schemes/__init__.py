"""The relaying schemes, by name."""

from ..errors import InputError, choose
from .aligned import AlignedCmf
from .amplify import AmplifyAndForward
from .base import Forward, Reception, Scheme
from .compute import MaxCmf
from .decode import JointDf, Routing, ThreeStepDf, TwoStepDf

__all__ = ["SCHEMES", "Forward", "Reception", "Scheme", "by_name"]

SCHEMES: dict[str, Scheme] = {
    scheme.name: scheme
    for scheme in (
        MaxCmf(),
        AlignedCmf("user"),
        AlignedCmf("total"),
        AmplifyAndForward(),
        TwoStepDf(),
        JointDf(),
        ThreeStepDf(),
        Routing(),
    )
}


def by_name(name: str, coded: bool = False) -> Scheme:
    """The scheme of that name, in any case. With ``coded``, it must be one that runs as a link."""
    scheme = SCHEMES[choose("scheme", name, SCHEMES)]
    if coded and not scheme.coded:
        raise InputError(
            f"{name} is a rate formula with no coded link; "
            "use it with cmf sweep --metric outage or sum-rate"
        )
    return scheme
