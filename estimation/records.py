"""What is known of a vehicle and what is asked of it: the records between mocap, radio and mission.

Every `t` is the station's time at which the value was true, so each value has an age.
"""

from collections import deque
from dataclasses import dataclass, field
from enum import Enum, IntFlag, auto
from typing import NamedTuple

from estimation.rotations import IDENTITY, Quat, Vec3


class Track(NamedTuple):
    """A vehicle's pose and velocity by motion capture or, without that, by its own estimate."""

    t: float
    position: Vec3
    velocity: Vec3
    attitude: Quat | None
    """The last believable attitude, which was seen at `attitude_t`."""
    attitude_t: float


class PoseTrouble(Enum):
    MISSING = "is not in the stream"
    INVALID = "has values that are not finite, or all zero"
    FROZEN = "repeats one value"
    JUMPED = "jumped further than it can fly"
    SWAPPED = "is where the other vehicle should be"
    FLIPPED = "turned further than it can turn"
    NO_ATTITUDE = "has no valid attitude"
    NO_SIGNAL = "gives its estimator nothing"


@dataclass(slots=True)
class BodyReport:
    track: Track | None = None
    trouble: PoseTrouble | None = None
    """What was wrong in the newest frame."""
    rate: float = 0.0
    coasting: bool = False
    """Whether its deck is in the other vehicle's shade, so that the track is its own dead reckoning."""


@dataclass(slots=True)
class MocapReport:
    """The state of the positioning system. Only mocap fills in more than the two bodies."""

    active: BodyReport = field(default_factory=BodyReport)
    passive: BodyReport = field(default_factory=BodyReport)
    names: tuple[str, ...] | None = None
    """The bodies in the newest frame; None before the first."""
    error: str | None = None
    delay: float | None = None
    """The time from exposure until the server sent the newest frame, by the server's own stamps, s."""
    stream: str | None = None
    """The stream's version and kind, where those are known."""


class Supervisor(IntFlag):
    """The firmware's `supervisor.info`."""

    CAN_ARM = 1
    ARMED = 2
    AUTO_ARM = 4
    CAN_FLY = 8
    FLYING = 16
    TUMBLED = 32
    LOCKED = 64
    CRASHED = 128
    DECK_FAULT = 2048


class Telemetry(NamedTuple):
    """The firmware's own estimate, supervisor and motors."""

    t: float
    position: Vec3
    attitude: Quat
    supervisor: int
    throttle: float
    """Mean motor command, 0 to 1."""
    peak_throttle: float
    motors: tuple[float, ...] = ()
    """The commands of M1 to M4. A log may lack them."""

    def shows(self, flag: Supervisor) -> bool:
        return self.supervisor & flag._value_ != 0


class Sensors(NamedTuple):
    t: float
    battery_volts: float
    accelerometer: Vec3
    gyro: Vec3


class DeckHealth(NamedTuple):
    """The state of a Lighthouse or Loco deck. Each set of base stations is a mask, with one bit for each."""

    t: float
    variance: float
    """The variance of the stock estimator's x, m². It grows for as long as nothing feeds the estimator."""
    status: int = 0
    received: int = 0
    active: int = 0
    placed: int = 0
    """The base stations whose geometry it has."""
    calibrated: int = 0
    loco_mode: int | None = None


Geometry = dict[str, tuple[float, ...]]
"""Each base station or anchor by name: its position, and then a base station's rotation matrix."""


class Motion(NamedTuple):
    """What the motors were told and what the IMU felt, from one packet. Only a tuning flight has these."""

    t: float
    m1: float
    """This and the next three are commands, 0 to 1."""
    m2: float
    m3: float
    m4: float
    lift: float
    """The accelerometer along body z, m/s²."""
    gyro: Vec3
    battery_volts: float


class Excitation(NamedTuple):
    """One tick of a tuning flight's shaking."""

    t: float
    level: float
    """The share of the full amplitudes of roll, pitch and yaw, from 0 to 1."""
    heave_level: float
    progress: float
    """The share of the shaking that is done. It stands still while the shaking fades in or out."""
    round_trip: float | None
    """The radio's round trip, s."""


class AppStatus(NamedTuple):
    t: float
    onboard: bool
    settled: bool
    relay_stale: bool
    carrying: bool
    descending: bool
    landed: bool
    accepted: int
    """This count and the next two wrap at 65536."""
    rejected: int
    damaged: int
    mass: float
    disturbance: Vec3


class OnboardEstimate(NamedTuple):
    """The relative filter: the active vehicle minus the passive one, in world axes."""

    t: float
    position: Vec3
    velocity: Vec3
    attitude: Quat
    position_sigma: Vec3
    velocity_sigma: float
    marker_age: float
    wanted_thrust_xy: tuple[float, float]
    """World x and y of the unit vector along which the controller wants its thrust."""


class Detection(NamedTuple):
    """The marker as the camera gave it, before the filter. `t` is the time of capture, by the camera's word."""

    t: float
    age: float
    """The time from capture until it reached the flight core, s."""
    position: Vec3
    """The marker's origin in the camera frame, m."""
    attitude: Quat
    """R_CM, which turns the marker's vectors into the camera's."""


@dataclass(slots=True)
class VehicleReport:
    connected: bool = False
    link_error: str | None = None
    firmware: str | None = None
    protocol: int | None = None
    app_version: int | None = None
    params: dict[str, float] = field(default_factory=dict)
    """The params as they were read on connecting, with the config's `stock.params` laid over them."""
    idle_throttle: float = 0.0
    incompatibility: str | None = None
    """Why this firmware cannot fly the mission, with the remedy."""
    plan: "FlightPlan | None" = None
    """The plan that it was last sent."""
    prepared: bool = False
    """Whether it has acknowledged all settings for that plan."""
    restored: bool = True
    """Whether every param is as it was on connecting."""
    restarted: bool = False
    """Whether it has restarted since it was first armed.

    It has then lost its settings, and must not be driven again.
    """
    mode_pending: bool = False
    telemetry: Telemetry | None = None
    sensors: Sensors | None = None
    app: AppStatus | None = None
    estimate: OnboardEstimate | None = None
    detections: deque[Detection] = field(default_factory=lambda: deque(maxlen=64))
    """The newest detections, for the recorder to take."""
    round_trip: float | None = None
    capacity: float | None = None
    """Packets a second that the link carries each way; None where that cannot be measured."""
    capacity_needed: float = 0.0
    thinned: bool = False
    """Whether the streams are slower than usual, to fit the link."""
    thinning: bool = False
    """Whether the streams are about to be slowed."""
    log_rate: float = 0.0
    """Packets a second that its log blocks should bring."""
    estimator_reset_at: float | None = None
    """When the stock estimator last said that it had reset itself."""
    uplink_rate: float = 0.0
    downlink_rate: float = 0.0
    relay_rate: float = 0.0
    marker_rate: float = 0.0
    controller: str | None = None
    """The stock controller that it is flown on."""
    motion: Motion | None = None
    answered_at: float | None = None
    """When its last packet arrived, however long that had waited. Each rides on the answer to one of ours."""
    choked: bool = False
    """Whether its link has carried less than it sends, so that all streams but those for a landing have been cut."""
    link_progress: str | None = None
    """How far connecting has got."""
    positions_only: bool = False
    """Whether it is sent no attitude because its firmware release would misread one."""
    lee_full_mass: float | None = None
    """The `ctrlLee.mass` that its mixer would turn into full throttle."""
    gets_attitudes: bool = True
    """Whether its estimator is sent mocap's attitude. If not, it finds its tilt from how its position moves."""
    deck: DeckHealth | None = None
    geometry: Geometry | None = None
    """The geometry that its Lighthouse or Loco deck has. It is None until that has been read."""


class Setpoint(NamedTuple):
    position: Vec3
    velocity: Vec3
    acceleration: Vec3
    yaw: float
    yaw_rate: float


class Motors(Enum):
    UNTOUCHED = auto()
    """Send no setpoints: the vehicle is not ours to stop."""
    OFF = auto()
    IDLE = auto()
    FLY = auto()
    KILL = auto()


class Load(Enum):
    OWN = auto()
    PAIR_ON_CONTACT = auto()
    """The app changes over when it feels the legs land. Stock firmware cannot, and keeps its own."""
    PAIR = auto()


class FlightPlan(NamedTuple):
    """What a vehicle is told before it may arm."""

    start: Vec3
    start_yaw: float
    escape_xy: tuple[float, float]
    """Where it lands by itself if the ground goes silent."""


@dataclass(slots=True)
class Demand:
    """The state that the mission wants a vehicle in. The radio repeats what it takes to get there."""

    motors: Motors = Motors.UNTOUCHED
    kills: int = 0
    """How often Kill was given. Each time its packets go out again, even to a vehicle that says it is locked."""
    setpoint: Setpoint | None = None
    plan: FlightPlan | None = None
    anchor: Vec3 | None = None
    """Where to take the passive vehicle to be while flying on the onboard estimate. None means to fly on mocap."""
    load: Load = Load.OWN
    distrust_poses: bool = False
    """Whether its poses are so late that following them closely would make the vehicle swing ever wider."""
    restore: bool = False
    """The flight is over: put the params back."""
    hover_throttle: float | None = None
    """The motor command that carries its own weight. None means the one that its settings give."""
    expects_impact: bool = False
    """Its motors are not to idle, and its firmware is not to take the fall and a ringing frame for a tumble."""
    rate_gain_share: float = 1.0
    """The share of its own roll and pitch rate gains that a stock PID flies on. It is under 1 only at the hop."""
    body_correction: Quat = IDENTITY
    """The rotation from its rigid body onto its thrust axis, which is applied to each pose before it is sent."""
    excitation: Excitation | None = None
    """The shaking that is in this tick's setpoint."""
    escape_xy: tuple[float, float] | None = None
    """The escape to use in place of the plan's, once the vehicles have moved."""
    dead_reckoning: bool = False
    """Whether it has been without poses for longer than `safety.outage` at any time in this flight."""
    grounded: bool = False
    """It has landed for good, so it may be disarmed without waiting for its word."""
    cruising: bool = False
    """The passive vehicle shares the sideways motion of this one's setpoints."""
    drifting: bool = False
    """Whether to follow a wandering position only slowly, because the other vehicle is docking with this one."""
