"""Faults, written `PART:MODE@WHEN[+DELAY][/DURATION]`, and when each is in force."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from config.settings import Config
from host.errors import InputError
from sim.noise import generator

_POSE_MODES = ("off", "stuck", "delayed", "intermittent", "flipped", "nan")
_RADIO_MODES = ("off", "delayed", "intermittent", "narrow")
VOCABULARY = {
    "camera": (*_POSE_MODES, "wrong"),
    "mocap": (*_POSE_MODES, "swapped", "y-up", "millimetres"),
    "mocap.active": _POSE_MODES,
    "mocap.passive": _POSE_MODES,
    "positioning.active": ("off", "wrong"),
    "positioning.passive": ("off", "wrong"),
    "radio.active": _RADIO_MODES,
    "radio.passive": _RADIO_MODES,
    "battery.active": ("low",),
    "battery.passive": ("low",),
    "wind": ("gust",),
}
MOMENTS = ("start", "airborne", "stacked", "close", "falling", "docked", "undocked")
NOW = "now"
DELAY = 0.06
_GUST_TIME = 0.5
# Faults switch at 100 Hz, and the camera takes a frame at 30 Hz.
_SHORTEST, _SHORTEST_FOR_CAMERA = 0.01, 0.04
# Bursts average 0.06 s and the gaps between them 0.14 s, which loses 30 %.
_BURST, _BETWEEN_BURSTS = (0.02, 0.1), (0.04, 0.24)
_NUMBER = r"\d+\.?\d*|\.\d+"
_SYNTAX = re.compile(rf"([\w.]+):([\w-]+)@(\w+)(?:\+({_NUMBER}))?(?:/({_NUMBER}))?")


@dataclass(frozen=True)
class Fault:
    text: str
    part: str
    mode: str
    moment: str
    delay: float
    duration: float


def parse_fault(text: str, config: Config, *, running: bool = False) -> Fault:
    """Refuses a fault that is unknown, or that could do nothing with these settings. `running` allows `now`."""
    found = _SYNTAX.fullmatch(text.strip())
    if not found:
        raise InputError(f"fault {text!r}: write PART:MODE@WHEN[+DELAY][/DURATION], like camera:stuck@close+0.5/2.")
    part, mode, moment, delay, duration = found.groups()
    for kind, word, choices in (
        ("part", part, VOCABULARY),
        ("mode", mode, VOCABULARY.get(part, ())),
        ("moment", moment, (*MOMENTS, NOW) if running else MOMENTS),
    ):
        if word not in choices:
            raise InputError(f"fault {text!r}: unknown {kind} {word!r}. Choose from {', '.join(choices)}.")
    lasts = float(duration) if duration else _GUST_TIME if mode == "gust" else math.inf
    shortest = _SHORTEST_FOR_CAMERA if part == "camera" else _SHORTEST
    if lasts < shortest:
        raise InputError(f"fault {text!r} would do nothing: make it last {shortest} s or more.")
    if part == "camera" and config.sim.firmware == "stock":
        raise InputError(f"fault {text!r} would do nothing: stock firmware reads no camera. Set sim.firmware=app.")
    if part.startswith("mocap" if config.system.is_on_board else "positioning"):
        other = "positioning" if config.system.is_on_board else "mocap"
        raise InputError(
            f"fault {text!r} would do nothing: positioning is {config.positioning}. "
            f"Use {other}.active or {other}.passive."
        )
    if mode == "y-up" and config.mocap.up_axis == "y":
        raise InputError(f"fault {text!r} would do nothing: mocap.up_axis is y already.")
    if mode == "low" and duration:
        raise InputError(f"fault {text!r}: a battery does not recover. Leave out the duration.")
    return Fault(text.strip(), part, mode, moment, float(delay or 0), lasts)


class FaultSchedule:
    def __init__(self, faults: Iterable[Fault], seed: int) -> None:
        self.faults = list(faults)
        self.fired: list[str] = []
        self._rng = generator(seed, "faults")
        self._bursts: dict[str, tuple[bool, float]] = {}

    def add(self, fault: Fault, t: float, moments: dict[str, float]) -> None:
        """`t` is the next time at which faults switch."""
        if fault.moment == NOW:
            fault = replace(fault, moment="start", delay=t + fault.delay)
        elif t - moments.get(fault.moment, math.inf) - fault.delay >= fault.duration:
            raise InputError(f"fault {fault.text!r} would do nothing: its time has passed. Write @{NOW} instead.")
        self.faults.append(fault)

    def in_force(self, t: float, moments: dict[str, float]) -> set[tuple[str, str]]:
        """Pairs of part and mode. An intermittent fault shows as `off` during its bursts."""
        active = set()
        for fault in self.faults:
            if 0 <= t - moments.get(fault.moment, math.inf) - fault.delay < fault.duration:
                if fault.text not in self.fired:
                    self.fired.append(fault.text)
                if fault.mode != "intermittent":
                    active.add((fault.part, fault.mode))
                elif self._in_burst(fault.part, t):
                    active.add((fault.part, "off"))
        return active

    def _in_burst(self, part: str, t: float) -> bool:
        bursting, until = self._bursts.get(part, (False, 0.0))
        if t >= until:
            bursting = not bursting
            self._bursts[part] = (bursting, t + self._rng.uniform(*(_BURST if bursting else _BETWEEN_BURSTS)))
        return bursting


def configured_faults(config: Config) -> list[Fault]:
    return [parse_fault(text, config) for text in config.sim.faults]


def usable_faults(config: Config) -> dict[str, tuple[str, ...]]:
    """The vocabulary, less what would do nothing with these settings."""

    def usable(part: str, mode: str) -> bool:
        try:
            parse_fault(f"{part}:{mode}@{NOW}", config, running=True)
        except InputError:
            return False
        return True

    modes = {part: tuple(mode for mode in modes if usable(part, mode)) for part, modes in VOCABULARY.items()}
    return {part: found for part, found in modes.items() if found}
