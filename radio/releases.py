"""How Bitcraze's firmware releases differ, where that matters to the station."""

import re
from typing import NamedTuple

from radio import crtp
from radio.link import Tables

OLDEST = "2025.02"
OLDEST_PROTOCOL = 9  # the CRTP protocol version of that release
_FIRST_WITH_SUPERVISOR_PORT = 12  # the protocol version of release 2026.04
_POSE_MENDED_IN = (2025, 9, 1)
"""Before this release, a full pose turns the estimate the wrong way on a vehicle that faces far from x."""
_PROTOCOL_AROUND_THEN = 10  # the version that releases on both sides of that one have
_RELEASES_BY_PROTOCOL = {7: "2023.11", 8: "2024.10", 9: "2025.02", 10: "2025.09 to 2025.12", 12: "2026.04 or later"}
_TAG = re.compile(r"(20\d\d)\.(\d\d)(?:\.(\d+))?", re.ASCII)


class SupervisorPackets(NamedTuple):
    arm: bytes
    disarm: bytes
    feed_stop_watchdog: bytes


_ON_ITS_PORT = SupervisorPackets(crtp.ARM, crtp.DISARM, crtp.FEED_STOP_WATCHDOG)
_BEFORE_ITS_PORT = SupervisorPackets(crtp.LEGACY_ARM, crtp.LEGACY_DISARM, crtp.LEGACY_FEED_STOP_WATCHDOG)


def has_supervisor_port(protocol: int | None) -> bool:
    return (protocol or 0) >= _FIRST_WITH_SUPERVISOR_PORT


def supervisor_packets(protocol: int | None) -> SupervisorPackets:
    return _ON_ITS_PORT if protocol is None or has_supervisor_port(protocol) else _BEFORE_ITS_PORT


def name_of(tables: Tables) -> str:
    """The release's name. A build from source may have none in its tag, and it is then guessed from the protocol."""
    if tables.firmware and _TAG.match(tables.firmware):
        return tables.firmware
    guess = _RELEASES_BY_PROTOCOL.get(tables.protocol, "older than 2023.11" if tables.protocol < 7 else "a new release")
    return f"{tables.firmware} ({guess})" if tables.firmware else guess


def takes_full_poses(tables: Tables) -> bool:
    """Whether this release reads an attitude rightly. In doubt it is False, since positions alone are always safe."""
    if tables.protocol != _PROTOCOL_AROUND_THEN:
        return tables.protocol > _PROTOCOL_AROUND_THEN
    tag = _TAG.match(tables.firmware or "")
    return tag is not None and tuple(int(part or 0) for part in tag.groups()) >= _POSE_MENDED_IN
