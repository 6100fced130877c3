"""Copies of poses and events in Foxglove's own schemas, which its 3D and Log panels show without set-up."""

from collections.abc import Callable
from typing import Any, NamedTuple

from estimation.records import Track
from estimation.rotations import Quat, Vec3
from flightlog.channels import ROLES
from flightlog.shapes import object_schema, shape_of
from missions.snapshot import Event

_TEXT, _WHOLE = {"type": "string"}, {"type": "integer"}
# Foxglove knows a time by this title.
_TIME = object_schema({"sec": _WHOLE, "nsec": _WHOLE}) | {"title": "time"}
_POSE = object_schema({"position": shape_of(Vec3).schema, "orientation": shape_of(Quat).schema})
_POSE_IN_FRAME = object_schema({"timestamp": _TIME, "frame_id": _TEXT, "pose": _POSE})
_LOG = object_schema(
    {"timestamp": _TIME, "level": _WHOLE, "message": _TEXT, "name": _TEXT, "file": _TEXT, "line": _WHOLE}
)
_INFO, _WARNING = 2, 3


class View(NamedTuple):
    topic: str
    schema_name: str
    schema: dict[str, Any]
    encode: Callable[[Any], dict[str, Any] | None]
    """All but the timestamp; None to leave the record out."""


def _pose(track: Track) -> dict[str, Any] | None:
    if track.attitude is None:
        return None
    (x, y, z), (qx, qy, qz, qw) = track.position, track.attitude
    pose = {"position": {"x": x, "y": y, "z": z}, "orientation": {"x": qx, "y": qy, "z": qz, "w": qw}}
    return {"frame_id": "world", "pose": pose}


def _log_line(event: Event) -> dict[str, Any]:
    name = f"{event.vehicle} {event.kind}" if event.vehicle else event.kind
    level = _WARNING if event.kind == "alert" else _INFO
    return {"level": level, "message": event.text, "name": name, "file": "", "line": 0}


VIEWS = {"/events": View("/log", "foxglove.Log", _LOG, _log_line)} | {
    f"/{role}/mocap": View(f"/{role}/pose", "foxglove.PoseInFrame", _POSE_IN_FRAME, _pose) for role in ROLES
}
"""By the topic that each copies."""
