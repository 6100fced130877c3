"""Writes entries as MCAP."""

import math
import platform
from collections.abc import Iterable
from typing import IO, Any

from mcap.writer import Writer
from pydantic_core import to_json

from config.settings import Config
from flightlog.channels import ABOUT, APART_FROM_STATE, CHANNELS, FORMAT_VERSION, STATE, VERSIONS, Entry
from flightlog.foxglove import VIEWS
from flightlog.shapes import object_schema, shape_of
from host.version import version_of

CHUNK_TIME = 0.4
"""A chunk can be read only whole, so this is the most that a cut takes from the file."""


def _station_versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "system": f"{platform.system()} {platform.release()}"}
    return versions | {name: found for name in ("cfdock", "cflib", "motioncapture") if (found := version_of(name))}


def _as_json(message: Any) -> bytes:
    try:
        return to_json(message, inf_nan_mode="null")
    except ValueError:
        # A file name or an argument that is not UTF-8 reaches us as half characters.
        return to_json(_without_surrogates(message), inf_nan_mode="null")


def _without_surrogates(value: Any) -> Any:
    if isinstance(value, dict):
        return {_without_surrogates(name): _without_surrogates(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_surrogates(item) for item in value]
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


class LogWriter:
    """It calls the file's `flush` after each chunk. `began_ns` is the Unix time at which the station's time is 0."""

    def __init__(self, file: IO[bytes], config: Config, began_ns: int) -> None:
        self._file = file
        self._began_ns = began_ns
        self._chunk_began = math.inf
        self._schemas: dict[str, int] = {}
        self._mcap = Writer(file, enable_data_crcs=True)
        self._mcap.start()
        about = {
            "format_version": str(FORMAT_VERSION),
            "began_ns": str(began_ns),
            "simulated": str(config.is_simulated).lower(),
            "config": _as_json(config.model_dump()).decode(),
        }
        self._mcap.add_metadata(ABOUT, about)
        self._mcap.add_metadata(VERSIONS, _station_versions())
        self._channels: dict[str, int] = {}
        self.flush()

    def write(self, entries: Iterable[Entry]) -> None:
        for topic, t, record in entries:
            if t - self._chunk_began >= CHUNK_TIME:
                self.flush()
            self._chunk_began = min(self._chunk_began, t)
            self._write(topic, record, self._nanoseconds(t), self._nanoseconds(record.t))

    def flush(self) -> None:
        self._mcap.flush()  # type: ignore[no-untyped-call]
        self._chunk_began = math.inf

    def finish(self) -> None:
        self._mcap.finish()  # type: ignore[no-untyped-call]
        self._file.flush()

    def _nanoseconds(self, t: float) -> int:
        return max(self._began_ns + round(t * 1e9), 0)

    def _write(self, topic: str, record: Any, taken_ns: int, true_ns: int) -> None:
        kind = CHANNELS[topic].kind
        shape = shape_of(kind)
        message, schema = shape.encode(record) if shape.encode else record, shape.schema
        if topic == STATE:
            message = {name: value for name, value in message.items() if name not in APART_FROM_STATE}
            schema = object_schema({n: s for n, s in schema["properties"].items() if n not in APART_FROM_STATE})
        channel = self._channel(topic, f"cfdock.{kind.__name__}", schema)
        self._mcap.add_message(channel, taken_ns, _as_json(message), true_ns)
        if (view := VIEWS.get(topic)) and (copy := view.encode(record)):
            copy["timestamp"] = dict(zip(("sec", "nsec"), divmod(true_ns, 10**9), strict=True))
            channel = self._channel(view.topic, view.schema_name, view.schema)
            self._mcap.add_message(channel, taken_ns, _as_json(copy), true_ns)

    def _channel(self, topic: str, schema_name: str, schema: dict[str, Any]) -> int:
        """Declared at its first message, so that a viewer lists no empty ones."""
        if topic not in self._channels:
            if schema_name not in self._schemas:
                text = to_json({"title": schema_name} | schema)
                self._schemas[schema_name] = self._mcap.register_schema(schema_name, "jsonschema", text)
            self._channels[topic] = self._mcap.register_channel(topic, "json", self._schemas[schema_name])
        return self._channels[topic]
