"""Settings that only the simulator reads."""

from typing import Annotated, Literal

from pydantic import Field

from config import units
from config.base import Count, Number, Rotation, Section
from config.ranges import Range
from config.vehicles import Inertia, MotorLag, MotorThrust, MountPoint, YawTorque
from config.vision import NoiseSetting


class CameraMount(Section):
    camera: MountPoint = (0.0, 0.0, 0.02)
    """As `active.mounts.camera`."""
    camera_rotation: Rotation = (0.0, 0.0, 0.0, 1.0)
    """As `active.mounts.camera_rotation`."""


Deck = Literal[
    "AI", "ActiveMarker", "BigQuad", "Buzzer", "DWM1000", "Flow", "Flow2", "LedRing", "Lighthouse4", "Loco",
    "Multiranger", "USD", "ZRanger2",
]  # fmt: skip
_Ratio = Annotated[Number, Range(0.2, 5, units.RATIO)]
_Share = Annotated[Number, Range(0, 1, units.SHARE)]
_Tilt = Annotated[Number, Range(0, 30, units.DEGREES)]


class VehicleErrors(Section):
    """Each is drawn as `sim.world` says, unless it is fixed here."""

    mass: _Ratio | None = None
    """True over stated."""
    thrust: _Ratio | None = None
    """True `max_thrust` over stated."""
    inertia: _Ratio | None = None
    """True over stated, on top of the ±15 % of each axis."""
    lag: _Ratio | None = None
    """True `motor_lag` over stated."""
    dead_time: Annotated[Number, Range(0, 0.1, units.SECONDS)] | None = None
    """From command to motor, s."""
    curve: _Share | None = None
    """The true `thrust_curve`, whatever is stated."""
    com: _Share | None = None
    """Centre of mass off the thrust axis, as a share of `arm`, in a seeded direction."""
    imu_tilt_deg: _Tilt | None = None
    """The IMU against the thrust axis, in a seeded direction."""
    body_tilt_deg: _Tilt | None = None
    """The rigid body against the thrust axis, in a seeded direction."""
    origin_xy: Annotated[Number, Range(0, 0.2, units.METRES)] | None = None
    """The rigid body's origin beside the centre, in a seeded direction, m."""
    origin_z: Annotated[Number, Range(-0.2, 0.2, units.METRES)] | None = None
    """The rigid body's origin above the centre, m."""


class Errors(Section):
    """What is hidden from the station. Each is drawn as `sim.world` says, unless it is fixed here."""

    active: VehicleErrors = VehicleErrors()
    passive: VehicleErrors = VehicleErrors()
    mocap_rate: Annotated[Number, Range(10, 500, units.HERTZ)] | None = None
    """Hz."""
    mocap_delay: Annotated[Number, Range(0, 0.5, units.SECONDS)] | None = None
    """s."""
    camera_rate: Annotated[Number, Range(1, 120, units.HERTZ)] | None = None
    """Hz."""
    camera_delay: Annotated[Number, Range(0, 0.5, units.SECONDS)] | None = None
    """s. The camera reports all but 0.02 s of it."""
    turbulence: Annotated[Number, Range(0, 20, units.RATIO)] | None = None
    """Times the ideal world's."""
    bounce: Annotated[Number, Range(0, 0.9, units.SHARE)] | None = None
    """The share of the legs' closing speed that comes back."""


class Untuned(Section):
    """As the vehicle's settings of the same names."""

    inertia: Inertia
    max_thrust: MotorThrust
    thrust_curve: _Share
    motor_lag: MotorLag
    yaw_torque_per_thrust: YawTorque


class Simulation(Section):
    world: Literal["lab", "ideal", "rough"] = "lab"
    """How far the simulated vehicles and room are from what the config says."""
    errors: Errors = Errors()
    active_untuned: Untuned | None = None
    """What the errors are counted from, once `cfdock tune` has changed `active`. It writes this itself."""
    passive_untuned: Untuned | None = None
    """The same for `passive`."""
    seated: bool = False
    """Start with the passive vehicle standing on the platform, as for `cfdock calibrate seat`."""
    firmware: Literal["app", "app-on-active", "stock"] = "app"
    """Which vehicles have the onboard app."""
    release: Literal["2026.08", "2026.04", "2025.02"] = "2026.08"
    """The firmware release that the vehicles have. The app cannot be built for 2025.02, so there both are stock."""
    active_decks: tuple[Deck, ...] = ()
    """Those that the active vehicle reports, by the names in its `deck.bc*` params, such as `[Lighthouse4]`."""
    passive_decks: tuple[Deck, ...] = ()
    """The same for the passive one. A `Flow2` or `ZRanger2` there also ranges to whatever is under it."""
    natnet: Literal["3.0", "3.1", "4.0", "4.1", "4.2", "4.3"] | None = None
    """The NatNet version that is served. Unset: 4.3, and 3.1 to a `motioncapture` client, which cannot read that."""
    camera: Literal["model", "rendered"] = "model"
    """Where detections come from: a noise model, or drawn pictures through the real camera program."""
    camera_noise: NoiseSetting | None = None
    """The model camera's noise, when it is to differ from `camera.noise`."""
    mount_error_deg: Annotated[Number, Range(0, 30, units.DEGREES)] | None = None
    """Turns the simulated camera by this hidden angle, about a seeded axis. Unset: up to 1°, none for `paper` noise."""
    mount_error_m: Annotated[Number, Range(0, 0.1, units.METRES)] = 0.0
    """Moves the simulated camera by this hidden distance, in a seeded direction."""
    camera_mount: CameraMount | None = None
    """`{camera, camera_rotation}` before those errors. Unset, it follows `active.mounts`, even once calibrated."""
    seed: Annotated[Count, Field(ge=0)] = 0
    """Selects the vehicles' hidden errors, their starting spots and all noise."""
    faults: tuple[str, ...] = ()
    """Faults to inject, as for `--fault`."""
    auto_arm: bool = False
    """Vehicles arm themselves, like a brushed Crazyflie, instead of waiting for a request like a Bolt."""
