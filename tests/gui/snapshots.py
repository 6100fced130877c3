"""Snapshots built by hand, and a flight that gives them."""

from dataclasses import replace

from missions.snapshot import (
    Arming,
    Check,
    Command,
    Condition,
    LinkState,
    Mode,
    Phase,
    PhaseStart,
    RelativePose,
    Snapshot,
    VehicleStatus,
    VisionStatus,
)

FLYING = VehicleStatus(
    link=LinkState.CONNECTED,
    has_app=True,
    telemetry_age=0.005,
    round_trip=0.012,
    uplink_rate=260.0,
    downlink_rate=190.0,
    battery_volts=12.0,
    battery_low=False,
    arming=Arming.FLYING,
    position=(0.0, 0.0, 1.0),
    pose_age=0.0,
    pose_rate=200.0,
)
PARKED = replace(FLYING, arming=Arming.DISARMED)


def pose(x=0.0, y=0.0, z=-0.3, euler=(0.0, 0.0, 0.0)):
    return RelativePose((x, y, z), euler)


def climbing(**changes):
    snapshot = Snapshot(
        t=10.0,
        phase=Phase.CLIMB,
        mode=Mode.ONBOARD,
        automatic=False,
        doing="Closing the gap",
        up_next="the drop",
        unavailable={Command.TAKE_OFF: "already airborne", Command.UNDOCK: "not docked"},
        outcome=None,
        reason=None,
        active=FLYING,
        passive=FLYING,
        estimate=pose(x=0.01),
        mocap=pose(),
        desired=pose(),
        vision=VisionStatus(settled=True, marker_age=0.03, marker_rate=30.0, rejected=0),
        relay_rate=100.0,
        gate=(Condition("gap", 0.21, 0.15, "m"), Condition("offset", 0.01, 0.025, "m")),
        checks=(Check("mocap", True, "2 bodies"),),
        alerts=(),
        phases=(PhaseStart(Phase.PREFLIGHT, 0.0), PhaseStart(Phase.CLIMB, 9.0)),
        docks=(),
        events=(),
    )
    return replace(snapshot, **changes)


def ready(**changes):
    on_the_floor = climbing(
        phase=Phase.PREFLIGHT, mode=Mode.MOCAP, doing="Ready", unavailable={}, active=PARKED, passive=PARKED, gate=()
    )
    return replace(on_the_floor, **changes)


class ScriptedFlight:
    def __init__(self):
        self.running, self.error, self.faults = True, None, {}
        self.waiting, self.sent = [], []

    def poll(self):
        snapshots, self.waiting = self.waiting, []
        return snapshots

    def send(self, command):
        self.sent.append(command)

    def inject(self, fault):
        self.sent.append(fault)

    def close(self):
        self.sent.append("close")


def feed(window, *snapshots):
    window.flight.waiting = list(snapshots)
    window.refresh()
    window.show_state()
