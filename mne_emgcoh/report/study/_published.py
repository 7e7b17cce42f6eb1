"""The reliability that van Asseldonk et al. (2014) published, for their protocols."""

from typing import NamedTuple

from ...protocol._built_in import get_protocol
from ...protocol._protocol import Protocol
from ...study._change_matching import differences

SOURCE = "van Asseldonk et al. (2014)"
SETTING = (
    "10 healthy adults, 3 visits, 100 strides on a treadmill, two electrodes on the "
    "tibialis anterior"
)


class Published(NamedTuple):
    """One outcome at one walking speed."""

    speed: float  # km/h
    value: str
    icc: float
    sem: float
    srd: float
    srd_percent: float


# Their Table 2, by the processing of the EMG.
_TABLE = {
    "asseldonk2014-nr": (
        Published(2.5, "area", 0.47, 0.54, 1.48, 245),
        Published(2.5, "peak", 0.41, 0.07, 0.20, 176),
        Published(5.0, "area", 0.33, 1.26, 3.49, 372),
        Published(5.0, "peak", 0.28, 0.11, 0.29, 252),
    ),
    "asseldonk2014-hp10-r": (
        Published(2.5, "area", 0.76, 0.30, 0.83, 69),
        Published(2.5, "peak", 0.72, 0.04, 0.12, 66),
        Published(5.0, "area", 0.47, 0.75, 2.08, 122),
        Published(5.0, "peak", 0.48, 0.07, 0.20, 94),
    ),
    "asseldonk2014-hp100-r": (
        Published(2.5, "area", 0.60, 0.37, 1.03, 100),
        Published(2.5, "peak", 0.57, 0.06, 0.16, 98),
        Published(5.0, "area", 0.38, 0.61, 1.68, 118),
        Published(5.0, "peak", 0.48, 0.06, 0.18, 94),
    ),
}


def published(protocol: Protocol, band: str, outcome: str) -> list[Published]:
    """Give the figures that go with a protocol's settings, whatever it is called."""
    for name, rows in _TABLE.items():
        theirs = get_protocol(name)
        same_band = tuple(protocol.bands[band]) == tuple(theirs.bands["beta"])
        if same_band and not differences(protocol, theirs):
            return [row for row in rows if row.value == outcome]
    return []
