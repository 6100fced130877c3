"""Each failsafe fires just past its limit, and not just short of it."""

import copy
import math
from dataclasses import replace

import pytest

from estimation.pose_lag import Lag
from estimation.records import Motors, PoseTrouble, Supervisor
from estimation.rotations import add
from missions.descent import Descent, Rung
from missions.failsafes import FAILSAFES, Watch
from missions.snapshot import Phase
from tests.helpers import reach, running


@pytest.fixture(scope="module")
def climbing():
    """On vision, half-way up."""
    flight = reach(running(), "climb")
    flight.run_for(1)
    return flight.station.flight


def put(pilot, position, velocity=(0.0, 0.0, 0.0)):
    pilot.body.track = pilot.body.track._replace(position=position, velocity=velocity)


def tell(pilot, **changes):
    pilot.report.telemetry = pilot.report.telemetry._replace(**changes)


def outside(flight, by, climb_rate=0.0):
    put(flight.active, (2.5 + by, 0.0, 1.0), (0.0, 0.0, climb_rate))


def overdue(flight, by):
    flight.active.descent = Descent(Rung.DESCENDING_BLIND, deadlines={Rung.DESCENDING_BLIND: flight.now - by})


def swing(pilot, size, frequency):
    meter = pilot.swing
    meter._rate_squared, meter._angle_squared = size**2, (size / frequency) ** 2
    meter._reversals.extend(meter._before.t - math.pi / frequency * count for count in (4, 3, 2))


def buzz(flight, size):
    flight.passive.report.controller = "PID"
    swing(flight.passive, size, 50)


def hide_aboard(flight, age):
    flight.docked, flight.passive.pose_age = True, age
    flight.passive.demand = replace(flight.passive.demand, motors=Motors.OFF)


def track_by_position(flight, flown):
    flight.active.stated_heading = 0.0
    flight.active.vehicle = flight.active.vehicle.model_copy(update={"heading": 0.0})
    flight.phases[1] = replace(flight.phases[1], t=flight.now - flown)


def take(flight, phase, time):
    flight.phase, flight.step.began = phase, flight.now - time


def misplace_estimate(flight, by):
    report = flight.active.report
    report.estimate = report.estimate._replace(position=add(flight.by_mocap().position, (by, 0.0, 0.0)))


def set_gap(flight, gap):
    flight.closing.mocap_offset = (0.0, 0.0, 0.0)
    put(flight.active, flight.active.position)
    put(flight.passive, add(flight.active.position, (0.0, 0.0, flight.config.docked_spacing + gap)))


def change(record, name):
    """Sets an attribute of what `record` picks from the flight."""
    return lambda flight, value: setattr(record(flight), name, value)


def of_active(name):
    return change(lambda flight: flight.active, name)


def replace_in_report(record, name):
    def apply(flight, value):
        report = flight.active.report
        setattr(report, record, getattr(report, record)._replace(**{name: value}))

    return apply


def silence(flight, time):
    flight.operator.heard_at = flight.now - time


def lag(flight, delay):
    flight.active.pose_lag = Lag(delay, certain=True, beyond_doubt=False)


def over_battery_low(flight, volts):
    flight.active.cell_volts = flight.active.vehicle.battery_low + volts


FLYING = Supervisor.ARMED | Supervisor.CAN_FLY | Supervisor.FLYING
BODY_TROUBLE = (change(lambda flight: flight.active.body, "trouble"), PoseTrouble.FROZEN, PoseTrouble.FLIPPED)
# For each row: how to set the value that it watches, then a value just short of its limit, and one just past it.
LIMITS = {
    "fly-away": (lambda f, v: outside(f, *v), (0.98,), (1.02, -0.18)),
    "descent overdue": (overdue, -0.01, 0.01),
    "pose lost": (of_active("pose_age"), 0.59, 0.61),
    "far outside": (outside, 0.39, 0.41),
    "battery critical": (over_battery_low, -0.11, -0.13),
    "supervisor": (replace_in_report("telemetry", "supervisor"), FLYING, FLYING | Supervisor.TUMBLED),
    "link narrow": (change(lambda flight: flight.active.report, "choked"), False, True),
    "link lost": (of_active("link_age"), 0.59, 0.61),
    "landing alone": (replace_in_report("app", "descending"), False, True),
    "attitude lost": BODY_TROUBLE,
    "geofence": (outside, -0.01, 0.01),
    "battery": (over_battery_low, 0.03, 0.01),
    "stock estimate": (lambda f, by: tell(f.active, position=add(f.active.position, (by, 0, 0))), 0.24, 0.26),
    "estimator reset": (lambda f, t: setattr(f.active.report, "estimator_reset_at", f.phases[1].t + t), -0.1, 0.1),
    "body turned": (of_active("body_turn"), None, 0.2),
    "poses very late": (change(lambda flight: flight.active.demand, "distrust_poses"), False, True),
    "poses late": (lag, 0.04, 0.06),
    "swinging": (lambda f, size: swing(f.active, size, 10), 1.28, 1.32),
    "astray": (lambda f, by: put(f.active, add(f.active.guide.position, (by, 0, 0))), 0.59, 0.61),
    "sinking in the wake": (lambda f, by: put(f.active, add(f.active.guide.position, (0, 0, -by))), 0.29, 0.31),
    "strong wake": (lambda f, more: setattr(f.active, "free_air_drive", f.active.drive / (1 + more)), 0.23, 0.25),
    "saturation": (replace_in_report("telemetry", "peak_throttle"), 0.985, 0.995),
    "phase overdue": (lambda f, time: take(f, Phase.APPROACH, time), 54.9, 55.1),
    "operator gone": (silence, 0.49, 0.51),
    "marker lost": (replace_in_report("estimate", "marker_age"), 0.44, 0.46),
    "vision disagrees": (misplace_estimate, 0.24, 0.26),
    "too close": (set_gap, 0.021, 0.019),
    "veto": (lambda f, time: setattr(f.step, "vetoed_since", f.now - time), 2.9, 3.1),
    "attempt overdue": (lambda f, time: take(f, Phase.CLIMB, time), 24.9, 25.1),
    "on hold": (change(lambda flight: flight.operator, "holding"), False, True),
    "operator silent": (silence, 0.49, 0.51),
    "link slow": (change(lambda flight: flight.active.report, "round_trip"), 0.044, 0.046),
    "pose stale": (of_active("pose_age"), 0.14, 0.16),
    "pose delayed": (lag, 0.04, 0.06),
    "attitude doubtful": BODY_TROUBLE,
    "hidden while docked": (hide_aboard, 0.14, 0.16),
    "buzzing": (buzz, 0.59, 0.61),
    "heading unchecked": (track_by_position, 19.9, 20.1),
    "streams thinned": (change(lambda flight: flight.active.report, "thinned"), False, True),
}


def fires(climbing, row, value):
    flight, watch = copy.deepcopy(climbing), Watch()
    LIMITS[row.name][0](flight, value)
    watch.alerts(flight)
    watch._since = {name: since - row.after - 1e-6 for name, since in watch._since.items()}
    return (row.name, row.response) in [(alert.name, alert.response) for alert in watch.alerts(flight)]


@pytest.mark.parametrize("row", FAILSAFES, ids=lambda row: row.name)
def test_it_fires_just_past_its_limit_and_not_just_short_of_it(climbing, row):
    _, short, past = LIMITS[row.name]
    assert (fires(climbing, row, short), fires(climbing, row, past)) == (False, True)


def test_a_vehicle_well_outside_that_is_coming_down_keeps_its_motors(climbing):
    assert not fires(climbing, FAILSAFES[0], (1.5, -0.22))


def test_failsafes_that_sound_alike_are_shown_apart(climbing):
    titles = [row.title for row in FAILSAFES if row.name.startswith("pose")]
    assert len(set(titles) - {""}) == len(titles) == 5
    flight = copy.deepcopy(climbing)
    flight.active.pose_age = 1.0
    shown = {alert.name: alert.text.partition(":")[0] for alert in Watch().alerts(flight)}
    assert (shown["pose lost"], shown["pose stale"]) == ("Position lost", "Positions missing for a moment")
