"""Crazyswarm's URIs, in the form that cflib takes."""

import re
from urllib.parse import parse_qsl

from config.crazyswarm.imported import Imported, accepts
from config.crazyswarm.robots import Robot
from config.uris import parse_uri
from config.vehicles import PAPER_ACTIVE
from host.errors import InputError

_RADIO = re.compile(r"radio://(?P<dongle>\*|\w+)/(?P<path>[^?]*)(\?(?P<query>.*))?", re.IGNORECASE)


def take_addresses(robots: tuple[Robot, Robot], imported: Imported) -> None:
    given = [robot.uri for robot in robots]
    radios = [_RADIO.fullmatch(uri) for uri in given]
    free = [index for index in "01" if index not in [radio["dongle"] for radio in radios if radio]]
    uris = [
        _radio_uri(robot, radio, free, imported) if radio else uri
        for robot, radio, uri in zip(robots, radios, given, strict=True)
    ]
    both_usable = all(map(_is_usable, uris))
    if both_usable and parse_uri(uris[0]).vehicle == parse_uri(uris[1]).vehicle:
        raise InputError(
            f"{_place(robots[1])}: {robots[1].name} has the same address as {robots[0].name}. "
            "Give each vehicle its own with cfclient, and correct the file."
        )
    for robot, uri in zip(robots, uris, strict=True):
        key = f"{robot.role}.uri"
        # Unset, not left alone: a URI from another config would belong to another body.
        imported.take(key, uri if both_usable else None)
        if both_usable:
            continue
        if _is_usable(uri):
            imported.note(key, f"{robot.name} is at {uri}. Enter that here once the other vehicle has a URI too.")
        else:
            cause = f"its URI {uri} is not one that cfdock can fly on" if uri else "it has no URI"
            imported.note(
                key,
                f"{robot.name} could not be converted: {cause} ({_place(robot)}). "
                "Give one such as radio://0/80/2M/E7E7E7E701. Without URIs, this file runs the built-in simulator.",
            )


def _radio_uri(robot: Robot, radio: re.Match[str], free: list[str], imported: Imported) -> str:
    key, dongle = f"{robot.role}.uri", radio["dongle"]
    if dongle == "*":
        dongle = free.pop(0)
        imported.note(key, f"{robot.name} has a wildcard dongle (*), which cflib lacks; dongle {dongle} is used.")
    options = dict(parse_qsl(radio["query"] or ""))
    rate_limit = options.pop("rate_limit", None)
    if options:
        imported.note(key, f"The URI options {', '.join(options)} of {robot.name} are left out: cflib lacks them.")
    return f"radio://{dongle}/{radio['path'].upper()}" + (f"?rate_limit={rate_limit}" if rate_limit else "")


def _place(robot: Robot) -> str:
    return robot.own["uri"].place or robot.own.place


def _is_usable(uri: str) -> bool:
    return accepts(PAPER_ACTIVE, "uri", uri)
