"""A log as CSV files, one for each channel, and as TUM trajectories."""

import csv
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from estimation.arrays import Array, Period
from estimation.records import Motors
from estimation.rotations import from_yaw
from flightlog.channels import CHANNELS, ROLES, STATE
from flightlog.codes import CODE_SUFFIX
from flightlog.curves import Table, mocap_table, telemetry_table
from flightlog.reader import FlightLog, collector_resting
from flightlog.shapes import shape_of
from host.errors import InputError
from host.replacing import refuse_if_a_log, replacing
from missions.snapshot import BLIND_AFTER, Check, Condition, Phase

File = tuple[str, Sequence[str], Iterable[Sequence[Any]]]
"""A name, a heading (none for TUM) and rows."""

# Also after a character at which a spreadsheet in another locale would begin a new cell.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@＝＋－＠])|^(?=[\t\r])""")


def export_log(log: FlightLog, folder: Path) -> list[Path]:
    """Gives the files written. Those of an earlier export are replaced, or removed if this log has nothing for them."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot make the folder {folder}: {cause}. Give --out another place.") from None
    written = []
    with collector_resting():
        for name, heading, rows in itertools.chain(_tables(log), _trajectories(log)):
            if _write(folder / name, heading, iter(rows)):
                written.append(folder / name)
    with replacing(folder / "config.yaml") as file:
        yaml.safe_dump(log.settings, file, sort_keys=False, default_flow_style=None, allow_unicode=True)
    return [*written, folder / "config.yaml"]


def _write(path: Path, heading: Sequence[str], rows: Iterator[Sequence[Any]]) -> bool:
    if (first := next(rows, None)) is None:
        refuse_if_a_log(path)
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"cannot remove the earlier {path}: {error.strerror}. Give --out another place.") from None
        return False
    with replacing(path) as file:
        writer = csv.writer(file) if heading else csv.writer(file, delimiter=" ", lineterminator="\n")
        writer.writerows([heading] if heading else [])
        writer.writerows([_cell(value) for value in row] for row in itertools.chain([first], rows))
    return True


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else None
    if isinstance(value, str):
        return _FORMULA.sub("'", value)
    return int(value) if isinstance(value, bool) else value


def _tables(log: FlightLog) -> Iterator[File]:
    for topic, channel in CHANNELS.items():
        if topic == "/preflight":
            checks = ((each.t, check) for each in log.series(topic) for check in each.checks)
            yield _table("preflight", Check, checks, timed=True)
            continue
        records: list[Any] = log.docks if topic == "/docks" else sorted(log.records(topic), key=attrgetter("t"))
        yield _table(topic.strip("/").replace("/", "_"), channel.kind, records)
        if topic == STATE:
            yield _table("gate", Condition, ((state.t, each) for state in records for each in state.gate), timed=True)
    about = {"began": log.began.isoformat(), "simulated": log.simulated, "cut_off": log.truncated}
    bodies = {f"{role}.body": getattr(log.config, role).body for role in ROLES}
    yield (
        "about.csv",
        ("name", "value"),
        [*(about | bodies | log.versions).items(), ("positioning", log.config.positioning)],
    )


def _table(name: str, kind: Any, records: Iterable[Any], *, timed: bool = False) -> File:
    """If `timed`, each record comes after a time, as it has none of its own."""
    shape = shape_of(kind)
    # The codes come last, so that scripts which count columns find the others where they were.
    columns = sorted(_columns(shape.schema), key=lambda path: (path != ("t",), path[-1].endswith(CODE_SUFFIX)))

    def row(record: Any) -> list[Any]:
        message, cells = shape.encode(record) if shape.encode else record, []
        for path in columns:
            value = message
            for key in path:
                value = value and value.get(key)
            cells.append(value)
        return cells

    heading = ["_".join(path) for path in columns]
    if timed:
        return f"{name}.csv", ["t", *heading], ([t, *row(record)] for t, record in records)
    return f"{name}.csv", heading, map(row, records)


def _columns(schema: dict[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """Lists do not fit a cell, and why each button was disabled is no use in a table."""
    if schema["type"] == "object" and path != ("unavailable",):
        for name, part in schema["properties"].items():
            yield from _columns(part, (*path, name))
    elif schema["type"] not in ("object", "array"):
        yield path


def flight_period(log: FlightLog) -> Period | None:
    """From take-off until the last motors were stopped, or without end if they never were. None if nothing flew."""
    start = next((phase.t for phase in log.phases if phase.name is not Phase.PREFLIGHT), None)
    if start is None:
        return None
    stops = [
        following.t if following else math.inf
        for vehicle in (log.active, log.passive)
        for demand, following in itertools.zip_longest(vehicle.demands, vehicle.demands[1:])
        if demand.motors is Motors.FLY
    ]
    return start, max(stops, default=math.inf)


def _trajectories(log: FlightLog) -> Iterator[File]:
    # Until preflight resets it, a vehicle's estimator is at the origin, and evo would count that as error.
    start, end = flight_period(log) or (-math.inf, math.inf)

    def tum(name: str, table: Table, positions: Array | None = None) -> File:
        rows = np.column_stack([table.t.round(5), table["position"] if positions is None else positions])
        rows = np.column_stack([rows, table["attitude"]])
        rows = rows[np.isfinite(rows).all(axis=1) & (table.t >= start) & (table.t <= end)]
        # evo wants each time to be later than the last.
        return f"{name}.tum", (), rows[np.diff(rows[:, 0], prepend=-math.inf) > 0].tolist()

    mocap = {role: mocap_table(log, role) for role in ROLES}
    for role in ROLES:
        setpoints = log.records(f"/{role}/setpoint")
        wanted = Table(setpoints, lambda each: (*each.position, *from_yaw(each.yaw)), position=3, attitude=4)
        yield tum(f"{role}_mocap", mocap[role])
        yield tum(f"{role}_telemetry", telemetry_table(log, role))
        yield tum(f"{role}_setpoint", wanted)
    active = mocap["active"]
    yield tum("relative_mocap", active, active["position"] - mocap["passive"].at("position", active.t))
    sighted = (estimate for estimate in log.records("/active/estimate") if estimate.marker_age < BLIND_AFTER)
    yield tum(
        "relative_estimate", Table(sighted, lambda each: (*each.position, *each.attitude), position=3, attitude=4)
    )
