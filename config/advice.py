"""What a lab should know about a valid config before it flies on it."""

from collections.abc import Collection, Iterator
from typing import get_args

from config.commented import MARK, left_to_check
from config.pairing import why_unfit
from config.presets import Preset
from config.settings import Config

_OTHER_PRESETS = ", ".join(get_args(Preset)[1:])


def advise(config: Config, known: Collection[str] = ()) -> Iterator[tuple[str, str]]:
    """Each remark, after the setting that it concerns. Settings that are `known` are the lab's own."""
    unchecked = [key for key in left_to_check(config) if key not in known]
    for role, vehicle in (("active", config.active), ("passive", config.passive)):
        if f"{role}.mass" in unchecked:
            whose = "the paper's vehicle" if vehicle.preset == "paper" else f"that of the preset {vehicle.preset}"
            note = f"{vehicle.mass:g} kg is the default, {whose} and NOT yours. Weigh yours before it flies"
            yield f"{role}.mass", f"{note}, and correct its other lines marked {MARK}."
            if vehicle.preset == "paper":
                yield f"{role}.preset", f"For another start, give `cfdock init` --{role}-preset: {_OTHER_PRESETS}."
    if trouble := why_unfit(config):
        yield "active.max_thrust", f"Preflight will refuse this pair: {trouble}."
    yield from _radios(config)
    if unread := config.mocap.unread_options:
        yield "mocap.options", f"{unread}."
    if config.names_vehicles and config.is_simulated:
        yield "active.uri", "Both URIs are UDP on this computer, so they reach a simulator and no real vehicle."


def _radios(config: Config) -> Iterator[tuple[str, str]]:
    active, passive = config.active.uri or "", config.passive.uri or ""
    if not (active.startswith("radio://") and passive.startswith("radio://")):
        return
    (dongle, channel), (other_dongle, other_channel) = (uri.split("?")[0].split("/")[2:4] for uri in (active, passive))
    same_channel = int(channel) == int(other_channel)
    if dongle == other_dongle:
        how = "" if same_channel else " It is quickest with both on one channel, unless it is a 2.0 with firmware 5.1."
        yield "passive.uri", f"Both vehicles share dongle {dongle}, which preflight will measure.{how}"
        return
    yield "passive.uri", f"Plug in dongles {dongle} and {other_dongle}, or give both URIs the same one."
    if same_channel:
        yield "passive.uri", f"Both are on channel {channel}, where two dongles collide. Move one with cfclient."
