"""What a lab should know about a valid config before it flies on it."""

from collections.abc import Collection, Iterator
from typing import get_args

from config.commented import MARK, left_to_check
from config.pairing import why_unfit
from config.presets import Preset
from config.settings import Config
from config.uris import RadioUri, parse_uri

_OTHER_PRESETS = ", ".join(get_args(Preset)[1:])
_AMPLE_THRUST_RATIO = 5.0  # the presets have 1.5 to 3, so four times any of them is over this
_RESTING_CELL = 3.6  # V; a limit over this is reached under load while the pack is still mostly full
_LONG_WAIT = 900.0  # s; few packs last as long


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
    yield from _possible_slips(config)
    yield from _radios(config)
    if unread := config.mocap.unread_options:
        yield "mocap.options", f"{unread}."
    if config.names_vehicles and config.is_simulated:
        yield "active.uri", "Both URIs are UDP on this computer, so they reach a simulator and no real vehicle."


def _possible_slips(config: Config) -> Iterator[tuple[str, str]]:
    """Values that can be right, and so are not refused, but are more often a mistake."""
    for role, vehicle in (("active", config.active), ("passive", config.passive)):
        if (ratio := 1 / vehicle.hover_share) > _AMPLE_THRUST_RATIO:
            lifts = f"{vehicle.max_thrust:g} N from each motor lifts {ratio:.0f} times the vehicle's weight"
            yield f"{role}.max_thrust", f"{lifts}. If it is the total of four, write {vehicle.max_thrust / 4:.4g}."
        if vehicle.battery_low > _RESTING_CELL:
            resting = f"{vehicle.battery_low:g} V looks like a limit for a pack at rest"
            yield f"{role}.battery_low", f"{resting}. This one applies under load, where 3.2 to 3.3 V is usual."
    for name in ("hover_time", "docked_time"):
        if (seconds := getattr(config.mission, name)) > _LONG_WAIT:
            yield f"mission.{name}", f"{seconds:g} s outlasts most packs. For milliseconds, write {seconds / 1000:g}."


def _radios(config: Config) -> Iterator[tuple[str, str]]:
    active, passive = (parse_uri(uri) if uri else None for uri in (config.active.uri, config.passive.uri))
    if not (isinstance(active, RadioUri) and isinstance(passive, RadioUri)):
        return
    dongle, other_dongle, channel = active.dongle, passive.dongle, active.channel
    same_channel = channel == passive.channel
    if dongle == other_dongle:
        how = "" if same_channel else " It is quickest with both on one channel, unless it is a 2.0 with firmware 5.1."
        yield "passive.uri", f"Both vehicles share dongle {dongle}, which preflight will measure.{how}"
        return
    yield "passive.uri", f"Plug in dongles {dongle} and {other_dongle}, or give both URIs the same one."
    if same_channel:
        yield "passive.uri", f"Both are on channel {channel}, where two dongles collide. Move one with cfclient."
