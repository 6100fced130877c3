"""The sections that plot a whole flight."""

import math
from collections.abc import Callable

import numpy as np

from estimation.arrays import Array
from flightlog.curves import VehicleCurves
from flightlog.lead_in import whole_since
from flightlog.report.markup import Markup, figure, note, table
from flightlog.report.plan_chart import Course, plan_chart
from flightlog.report.time_chart import MOST_POINTS, Limit, TimeAxis, Trace
from flightlog.review import Review
from missions.snapshot import Phase

# A rate is counted over the second before, so its first values are low.
_RATE_WINDOW = 1.0
_DEGREES = math.degrees(1)
_POSE_PARTS = (
    *((f"{axis}, cm", 100.0) for axis in "xyz"),
    *((f"{angle}, °", _DEGREES) for angle in ("roll", "pitch", "yaw")),
)


def flight_axis(review: Review, name: str) -> TimeAxis:
    log = review.log
    return TimeAxis(
        name,
        (0.0, round(max(review.curves.duration, 0.1), 3)),
        [(phase.name.value, phase.t) for phase in log.phases],
        review.on_mocap,
        [event.t for event in log.events if event.kind == "alert"],
    )


def relative_pose(review: Review, axis: TimeAxis) -> list[Markup | None]:
    """The paper's figure."""
    state = review.curves.state
    labels = {"desired": "desired", "mocap": review.system, "estimate": "estimate"}
    charts = [
        axis.chart(
            f"Relative {title}",
            *(Trace(label, name, state.t, factor * state[name][:, part]) for name, label in labels.items()),
        )
        for part, (title, factor) in enumerate(_POSE_PARTS)
    ]
    if not any(charts):
        return [note("The log holds no pose of one vehicle relative to the other.")]
    return [
        note(
            f"The active vehicle relative to the passive one. Shaded: flying on {review.system}. Dotted: an alert. ",
            "Drag or click a phase to zoom, Shift-drag to pan, double-click to see it all. Click a key to hide it.",
            " Long traces keep only the highs and lows of each stretch." if len(state.t) > MOST_POINTS else None,
        ),
        axis.stack(*charts),
    ]


def estimate_error(review: Review, axis: TimeAxis) -> list[Markup | None]:
    estimates = review.curves.estimates
    t, bands = estimates.t, 300 * estimates["sigma"] * review.in_use[:, None]
    what, label = "Error" if review.has_ground_truth else "Difference", f"estimate − {review.system}"
    charts = [
        axis.chart(
            f"{what} in {name}, cm",
            Trace(label, "estimate", t, 100 * review.difference[:, part]),
            band=Trace("±3σ", "band", t, bands[:, part]),
        )
        for part, name in enumerate("xyz")
    ]
    yaw = axis.chart(f"{what} in yaw, °", Trace(label, "estimate", t, _DEGREES * review.yaw_difference))
    return [axis.stack(*charts, yaw)]


def vehicles(review: Review, axis: TimeAxis) -> list[Markup | None]:
    curves = review.curves
    both, state = curves.vehicles, curves.state

    def off_setpoint(vehicle: VehicleCurves) -> Trace:
        t = vehicle.setpoints.t
        distance = np.linalg.norm(vehicle.poses.at("position", t) - vehicle.setpoints["position"], axis=1)
        return Trace(vehicle.role, vehicle.role, t, 100 * distance)

    charts = axis.stack(
        axis.chart(
            f"Height by {review.system}, m",
            *(Trace(v.role, v.role, v.poses.t, v.poses["position"][:, 2]) for v in both),
            least_range=0.05,
        ),
        axis.chart("Distance from the setpoint, cm", *map(off_setpoint, both)),
        axis.chart(
            "Throttle of the busiest motor, %",
            *(Trace(v.role, v.role, v.telemetry.t, 100 * v.telemetry["peak"]) for v in both),
            limit=Limit("full", 100),
        ),
        axis.chart(
            "Battery, V a cell",
            *(
                Trace(
                    v.role,
                    v.role,
                    state.t,
                    state[f"{v.role}_battery"] / getattr(review.log.config, v.role).battery_cells,
                )
                for v in both
            ),
            least_range=0.1,
        ),
    )
    return [charts, _plan_view(review)] if charts else [note("Neither vehicle was seen or heard.")]


def _plan_view(review: Review) -> Markup | None:
    """Each vehicle's way, with where the two met and parted."""
    curves, phases = review.curves, review.log.phases

    def places(vehicle: VehicleCurves, phase: Phase) -> Array:
        return vehicle.poses.at("position", np.array([start.t for start in phases if start.name is phase]))[:, :2]

    # Until preflight resets it, a vehicle's own estimate can be anywhere.
    since = next((start.t for start in phases if start.name is Phase.TAKEOFF), 0.0)
    courses = [Course(v.role, v.role, v.poses["position"][v.poses.t >= since, :2]) for v in curves.vehicles]
    courses += [
        Course("take-off", "desired open", np.vstack([places(v, Phase.TAKEOFF) for v in curves.vehicles]), True),
        Course("drop", "third", places(curves.active, Phase.DROP), True),
        Course("undock", "fourth open", places(curves.active, Phase.UNDOCK), True),
    ]
    return plan_chart(f"From above, by {review.system}: world x and y, m", courses)


def link_health(review: Review, axis: TimeAxis) -> list[Markup | None]:
    curves = review.curves
    state, both = curves.state, curves.vehicles
    began = next((phase.t for phase in review.log.phases[1:]), whole_since(review.log.events, curves.duration))

    def over_flight(pick: Callable[[Array], np.floating], column: str) -> float | None:
        values = state[column][state.t >= began + _RATE_WINDOW]
        return float(pick(values[np.isfinite(values)])) if np.isfinite(values).any() else None

    def longest_silence(t: Array) -> str:
        # Counted up to the end of the log, so that a link that never came back shows.
        heard = np.concatenate([[max(began, t[0])], t[t >= began], [curves.duration]]) if len(t) else None
        return "none arrived" if heard is None else figure(float(np.diff(heard).max()), "ms", 1000, 0)

    def spread(column: str, worst: Callable[[Array], np.floating], unit: str, factor: float = 1.0) -> str:
        return ", ".join(figure(over_flight(pick, column), unit, factor, 0) for pick in (np.median, worst))

    rows = [
        ("Radio round trip: median, longest", *(spread(f"{v.role}_round_trip", np.max, "ms", 1000) for v in both)),
        ("Packets up: median, lowest", *(spread(f"{v.role}_uplink", np.min, "Hz") for v in both)),
        ("Packets down: median, lowest", *(spread(f"{v.role}_downlink", np.min, "Hz") for v in both)),
        ("Longest gap in telemetry", *(longest_silence(v.telemetry.t) for v in both)),
        (f"Poses by {review.system}: median, lowest", *(spread(f"{v.role}_pose_rate", np.min, "Hz") for v in both)),
        ("Longest gap in poses", *(longest_silence(v.poses.t) for v in both)),
    ]
    if np.isfinite(state["relay"]).any():
        rows.append(("Relayed attitude: median, lowest", spread("relay", np.min, "Hz"), ""))

    def of_both(title: str, column: str, factor: float = 1.0) -> Markup | None:
        traces = (Trace(v.role, v.role, state.t, factor * state[f"{v.role}_{column}"]) for v in both)
        return axis.chart(title, *traces, least_range=5)

    return [
        table(("From take-off" if review.took_off else "On the ground", "Active", "Passive"), rows),
        axis.stack(
            of_both("Radio round trip, ms", "round_trip", 1000),
            of_both("Packets up, Hz", "uplink"),
            of_both("Packets down, Hz", "downlink"),
            of_both(f"Poses by {review.system}, Hz", "pose_rate"),
            axis.chart(
                "Relay and marker, Hz",
                Trace("relayed attitude", "third", state.t, state["relay"]),
                Trace("accepted detections", "fourth", state.t, state["marker"]),
            ),
        ),
    ]
