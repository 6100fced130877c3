"""The steps of the guided set-up: what each says, which settings it shows, and what counts as doing it."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from config.measurable import why_not_measure
from config.settings import Config
from missions.snapshot import Role


class Job(Enum):
    COMPUTER = auto()
    VEHICLES = auto()
    POSITIONING = auto()
    FENCE = auto()
    HAND_CHECK = auto()
    ALONE = auto()
    TUNE = auto()
    SEAT = auto()
    DOCK = auto()


class Goal(NamedTuple):
    """One thing to do. Its result holds until one of the settings that it `rests_on` changes."""

    job: Job
    button: str
    rests_on: tuple[str, ...]
    role: Role | None = None

    @property
    def key(self) -> str:
        """Its name in the file of progress."""
        return self.job.name.lower() + f".{self.role}" * bool(self.role)


class Step(NamedTuple):
    name: str
    instructions: Callable[[Config], str]
    goals: tuple[Goal, ...]
    settings: Callable[[Config], tuple[str, ...]] = lambda _config: ()
    after: tuple[Job, ...] = ()
    """Those that must be done first, because a vehicle could be harmed without them."""
    why_not_needed: Callable[[Config], str | None] = lambda _config: None

    @property
    def job(self) -> Job:
        return self.goals[0].job


def _of_both(*names: str) -> tuple[str, ...]:
    return tuple(f"{role}.{name}" for name in names for role in ("active", "passive"))


def _for_each(job: Job, button: str, own: tuple[str, ...], shared: tuple[str, ...] = ()) -> tuple[Goal, ...]:
    """The passive vehicle goes first, since it is the cheaper one to lose."""
    roles: tuple[Role, ...] = ("passive", "active")
    return tuple(Goal(job, button.format(role), (*(f"{role}.{key}" for key in own), *shared), role) for role in roles)


_URIS = _of_both("uri")
_AIRFRAME = ("uri", "preset", "mass")
_SEAT_HEIGHTS = ("active.mounts.platform", "passive.mounts.legs")
_VEHICLES = (*_of_both("preset", "uri", "mass"), *_SEAT_HEIGHTS)
_MOCAP = ("mocap.backend", "mocap.host", "mocap.up_axis", *_of_both("body"))
_TRACKING = ("positioning", *_URIS, *_MOCAP, *_of_both("heading"))
_FENCE = ("arena.min", "arena.max")
_BEFORE_FLYING = (Job.VEHICLES, Job.POSITIONING, Job.FENCE, Job.HAND_CHECK)
_STOPS = "Esc lands, and Space stops the motors."


def _tracking_settings(config: Config) -> tuple[str, ...]:
    if not config.system.is_on_board:
        return ("positioning", *(_MOCAP if config.names_vehicles else ()))
    return ("positioning", *(() if config.system.sees_heading else _of_both("heading")))


def _tracking_instructions(config: Config) -> str:
    system = config.system
    choose, done = "Choose what tells where the vehicles are.", "The step is done when both are heard and seen."
    if not config.names_vehicles:
        return f"{choose} The built-in simulator has whichever system you choose. {done}"
    if not system.is_on_board:
        prepare = "Name the server, press Find bodies, and pick each vehicle's rigid body from its list."
    else:
        prepare = f"Set up {system.label} in cfclient first, and give both vehicles the same geometry."
    noses = "" if system.sees_heading else f" {system.label} shows no heading, so state where each nose points."
    return (
        f"{choose} {prepare}{noses} Stand both vehicles on the floor, a metre apart, and switch them on. "
        f"{done} Nothing is armed."
    )


def _hand_check_instructions(config: Config) -> str:
    finds = "swapped addresses and a wrong heading" if config.system.is_on_board else "swapped bodies and wrong axes"
    return (
        f"This finds {finds}, which look right at rest and crash in flight. Take the propellers off. "
        "Then start the check, and tip and carry each vehicle as the window's banner tells you. The motors stay off."
    )


def _first_dock_instructions(config: Config) -> str:
    stock = "" if config.system.is_on_board else "With stock firmware, leave Onboard out. "
    return (
        "Stand both vehicles on their spots, with charged batteries, and connect to them. This guide then steps aside. "
        "In the window, press Take off, Approach, Onboard, Dock, Undock and Land, each when it lights up. "
        f"{stock}Whole sequence does all of that by itself. {_STOPS}"
    )


STEPS = (
    Step(
        "Computer",
        lambda _config: (
            "Plug in a Crazyradio, and check this computer. You will see a line for each thing that cfdock needs, "
            "with the remedy if it is missing. The simulator needs no Crazyradio."
        ),
        (Goal(Job.COMPUTER, "Check this computer", ()),),
    ),
    Step(
        "Vehicles",
        lambda _config: (
            "The active vehicle is the large one with the platform, and the passive one lands on it. Pick the preset "
            "nearest to each. Switch both on, press Scan, and pick their addresses. Weigh each with its battery. "
            "To learn on the built-in simulator, leave both addresses empty."
        ),
        (Goal(Job.VEHICLES, "Save the vehicles", _VEHICLES),),
        settings=lambda _config: (*_VEHICLES, *_of_both("battery_cells", "arm", "max_thrust")),
    ),
    Step(
        "Positioning",
        _tracking_instructions,
        (Goal(Job.POSITIONING, "Save and look for the vehicles", _TRACKING),),
        settings=_tracking_settings,
    ),
    Step(
        "Fence",
        lambda config: (
            f"The fence is a box in {config.system.label}'s own coordinates, and a vehicle that leaves it is landed. "
            "Give two opposite corners as x, y and z. Keep a metre between the box and the net on every side. "
            "The lowest z is the floor. The step is done when both vehicles stand inside, with room for the flight."
        ),
        (Goal(Job.FENCE, "Save and check the fence", (*_FENCE, "positioning", *_URIS)),),
        settings=lambda _config: (*_FENCE, "mission.height"),
    ),
    Step(
        "Hand check",
        _hand_check_instructions,
        (Goal(Job.HAND_CHECK, "Start the hand check", _TRACKING),),
        why_not_needed=lambda config: "simulated vehicles cannot be picked up" if config.is_simulated else None,
    ),
    Step(
        "Each vehicle alone",
        lambda _config: (
            "Fit the propellers, close the net, and connect to one vehicle. This guide then steps aside. "
            "In the window, press Whole sequence. The vehicle should hop, climb, hover steadily and land. "
            f"{_STOPS} The guide comes back after the landing."
        ),
        _for_each(Job.ALONE, "Connect to the {} one", _AIRFRAME, ("positioning",)),
        after=_BEFORE_FLYING,
    ),
    Step(
        "Tune",
        lambda _config: (
            "A flight of half a minute measures one vehicle's thrust, inertia and motor lag. Choose a vehicle, and "
            "this guide steps aside. In the window, press Arm and tune. After the landing, read the result and press "
            f"Apply, which saves it in your config. {_STOPS}"
        ),
        _for_each(Job.TUNE, "Tune the {} one", (*_AIRFRAME, "arm")),
        after=(*_BEFORE_FLYING, Job.ALONE),
        why_not_needed=lambda config: why_not_measure(config, "tune"),
    ),
    Step(
        "Seat",
        lambda _config: (
            "The seat is where mocap sees the passive vehicle when it stands on the centre of the platform. Every dock "
            "aims at it. The window will ask you to stand it there, with the motors off. Press Measure, and then "
            "Apply, which saves it in your config."
        ),
        (Goal(Job.SEAT, "Measure the seat", (*_of_both("uri", "preset", "body"), *_SEAT_HEIGHTS)),),
        why_not_needed=lambda config: why_not_measure(config, "seat"),
    ),
    Step(
        "First dock",
        _first_dock_instructions,
        (Goal(Job.DOCK, "Connect to both", (*_VEHICLES, "positioning")),),
        after=(*_BEFORE_FLYING, Job.ALONE),
    ),
)
GOALS = {(goal.job, goal.role): goal for step in STEPS for goal in step.goals}
