"""The room: motion capture, radios and the space to fly in."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from config import units
from config.base import Number, Point, Section
from config.ranges import Range
from config.vehicles import MountOffset

MocapBackend = Literal[
    "optitrack",
    "optitrack_motioncapture",
    "optitrack_closed_source",
    "qualisys",
    "vicon",
    "vrpn",
    "nokov",
    "motionanalysis",
    "fzmotion",
    "mock",
]
OPTIONS_OF = {
    "optitrack": ("port_command", "interface_ip"),
    "optitrack_motioncapture": ("port_command", "interface_ip"),
    "optitrack_closed_source": ("port_command",),
    "qualisys": ("port", "enable_objects", "enable_pointcloud"),
    "vicon": ("enable_objects", "enable_pointcloud", "enable_pointclout"),
    "vrpn": (),
    "nokov": ("enableFrequency", "updateFrequency"),
    "motionanalysis": (),
    "fzmotion": ("remote_port", "local_IP", "local_port"),
    "mock": ("frequency", "rigid_bodies", "pointcloud"),
}
"""Those that each backend reads, besides `hostname`."""
MOCAP_OPTIONS = tuple(dict.fromkeys(name for names in OPTIONS_OF.values() for name in names))
"""Every backend's, as they must be spelt: `motioncapture` ignores one in another letter case."""

_FURTHEST = 32  # m, the range of a setpoint
_Corner = Annotated[Point, Range(-_FURTHEST, _FURTHEST, units.METRES)]


class Mocap(Section):
    backend: MocapBackend = "optitrack"
    """`optitrack` is cfdock's own NatNet reader. The others go through the `motioncapture` package."""
    host: Annotated[str, Field(min_length=1)] = "127.0.0.1"
    """The server's name or address."""
    options: dict[str, str] = Field(default_factory=dict)
    """Passed to the backend, such as `port_command: 1510`."""
    up_axis: Literal["z", "y"] = "z"
    """The axis that points up in the stream. Motive's default is `y`."""
    position_sigma: Annotated[Number, Range(1e-4, 0.1, units.METRES)] = 0.002
    """How far the vehicles' stock estimator is told to trust a position, m."""
    attitude_sigma: Annotated[Number, Range(1e-3, 1, units.RADIANS)] = 0.02
    """The same for an attitude, rad."""
    delay: Annotated[Number, Range(0, 0.1, units.SECONDS)] = 0.0
    """How old a pose is when it reaches this computer, s. `cfdock tune` measures it."""
    seat: tuple[MountOffset, MountOffset, Annotated[Number, Range(-0.5, 1.5, units.METRES)]] | None = None
    """The docked passive body from the active one: ahead, left and up, m. `cfdock calibrate seat` measures it."""
    connect_timeout: Annotated[Number, Range(0, 600, units.SECONDS, above=True)] = 10.0
    """How long to wait for the first frame, s."""

    @property
    def unread_options(self) -> str | None:
        """A sentence on those that the backend would ignore."""
        known = OPTIONS_OF[self.backend]
        unread = ", ".join(f"mocap.options.{name}" for name in self.options if name not in (*known, "hostname"))
        return f"{self.backend} ignores {unread}. It reads {', '.join(known) or 'no options'}" if unread else None

    @field_validator("options", mode="before")
    @classmethod
    def _flags_as_text(cls, options: Any) -> Any:
        if not isinstance(options, dict):
            return options
        return {key: str(value).lower() if isinstance(value, bool) else value for key, value in options.items()}


class Radio(Section):
    connect_timeout: Annotated[Number, Range(0, 600, units.SECONDS, above=True)] = 30.0
    """How long to wait for a vehicle's next answer while connecting, s."""
    stop_watchdog: bool = False
    """Feed the firmware's emergency-stop watchdog: motors are cut, even in flight, after 1 s of silence."""


class Arena(Section):
    """The box that the vehicles' centres must stay in. Its lower face is the floor."""

    min: _Corner = (-2.5, -2.5, 0.0)
    """Lowest x, y and z, m."""
    max: _Corner = (2.5, 2.5, 2.5)
    """Highest x, y and z, m."""

    @property
    def floor(self) -> float:
        return self.min[2]

    def distance_outside(self, position: tuple[float, float, float]) -> float:
        """Past a wall or the ceiling, m. It is negative inside."""
        (x, y, z), low, high = position, self.min, self.max
        return max(low[0] - x, x - high[0], low[1] - y, y - high[1], z - high[2])

    def has_room(self, x: float, y: float, margin: float) -> bool:
        """Whether that place is more than this far inside all four walls."""
        return self.min[0] + margin < x < self.max[0] - margin and self.min[1] + margin < y < self.max[1] - margin

    @model_validator(mode="after")
    def _is_a_box(self) -> Self:
        for axis, low, high in zip("xyz", self.min, self.max, strict=True):
            if low >= high:
                raise ValueError(f"min {axis} ({low:g}) must be below max {axis} ({high:g})")
        return self
