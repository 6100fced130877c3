import contextlib
import json
import math
import random
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap.writer import Writer

from benchmarks.recording import BEGAN_NS
from flightlog.reader import read_log
from host.errors import InputError
from missions.snapshot import Command, Outcome, Phase

VERSION_1 = Path(__file__).with_name("version_1.mcap")


def test_a_log_gives_back_the_snapshots_and_the_config(flown):
    path, flight = flown
    log = read_log(path)
    assert log.snapshots == flight.snapshots
    assert log.config == flight.station.flight.config
    assert log.simulated
    assert not log.truncated
    assert {"cfdock", "cflib", "active.firmware", "active.app", "passive.firmware"} <= log.versions.keys()


def test_every_pose_and_packet_is_in_it(flown):
    path, flight = flown
    log, duration = read_log(path), flight.world.t
    assert len(log.active.poses) > 195 * duration
    assert len(log.passive.telemetry) > 98 * duration
    began = {start.name: start.t for start in flight.station.flight.phases}
    in_the_climb = [estimate for estimate in log.active.estimates if began["climb"] < estimate.t < began["drop"]]
    assert len(in_the_climb) > 98 * (began["drop"] - began["climb"])
    assert log.passive.poses[-1] == flight.station.flight.passive.body.track
    assert log.active.detections
    assert max(setpoint.position[2] for setpoint in log.passive.setpoints) > 1.5
    assert [command.name for command in log.commands] == ["run"]


def test_other_programs_can_read_it_by_its_schemas(flown):
    def conforms(value, schema):
        kinds = {"object": dict, "array": list, "string": str, "boolean": bool, "integer": int, "number": int | float}
        assert isinstance(value, kinds[schema["type"]])
        for name, part in value.items() if isinstance(value, dict) else ():
            conforms(part, schema["properties"][name])
        for part in value if isinstance(value, list) else ():
            conforms(part, schema["items"])

    schemas = {}
    with flown[0].open("rb") as file:
        for count, (schema, channel, message) in enumerate(make_reader(file, validate_crcs=True).iter_messages()):
            if channel.topic not in schemas or count % 50 == 0:
                assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
                conforms(json.loads(message.data), json.loads(schema.data))
                schemas[channel.topic] = schema.name
    assert schemas["/active/pose"] == schemas["/passive/pose"] == "foxglove.PoseInFrame"
    assert schemas["/log"] == "foxglove.Log"


def test_a_log_cut_at_any_byte_has_all_but_its_last_second(flown, tmp_path):
    path, flight = flown
    whole, cut = path.read_bytes(), tmp_path / "cut.mcap"
    with path.open("rb") as file:
        chunks = make_reader(file).get_summary().chunk_indexes
    # The worst cut takes only the last byte of a chunk. A power failure may also leave zeros, or junk.
    for chunk, tail in zip(chunks[2:20:3], [b"", bytes(5000), random.Random(0).randbytes(5000)] * 2, strict=True):
        cut.write_bytes(whole[: chunk.chunk_start_offset + chunk.chunk_length - 9] + tail)
        log = read_log(cut)
        assert log.truncated
        assert log.snapshots == flight.snapshots[: len(log.snapshots)]
        assert (chunk.message_end_time - BEGAN_NS) / 1e9 - log.snapshots[-1].t < 0.5


@pytest.mark.slow
def test_every_cut_of_a_small_log_opens_once_its_header_is_there(tmp_path):
    whole, cut, opened = VERSION_1.read_bytes(), tmp_path / "cut.mcap", []
    for size in range(1, len(whole), 37):
        cut.write_bytes(whole[:size])
        with contextlib.suppress(InputError):
            read_log(cut).snapshots  # noqa: B018
            opened.append(size)
    assert opened[0] < 4000
    assert opened == list(range(opened[0], len(whole), 37))


@settings(max_examples=150)
@given(place=st.floats(0, 1, exclude_max=True), flip=st.integers(1, 255))
def test_a_changed_byte_is_reported_or_changes_nothing(tmp_path_factory, place, flip):
    data, path = bytearray(VERSION_1.read_bytes()), tmp_path_factory.getbasetemp() / "flipped.mcap"
    data[int(place * len(data))] ^= flip
    path.write_bytes(data)
    sound = read_log(VERSION_1)
    with contextlib.suppress(InputError):
        log = read_log(path)
        assert (log.snapshots, log.config, log.truncated) == (sound.snapshots, sound.config, False)


def test_damage_is_not_taken_for_a_cut_and_the_advice_works(flown, tmp_path):
    data, path = bytearray(flown[0].read_bytes()[:600_000]), tmp_path / "damaged.mcap"
    data[300_000:340_000] = bytes(40_000)
    path.write_bytes(data)
    with pytest.raises(InputError, match="is damaged at byte") as error:
        read_log(path)
    path.write_bytes(data[: int(re.search(r"head -c (\d+)", str(error.value))[1])])
    assert read_log(path).snapshots


def _handmade(path, about, **messages):
    with path.open("wb") as file:
        writer = Writer(file, use_chunking=False)
        writer.start()
        if about:
            writer.add_metadata("cfdock", {"format_version": "1", "began_ns": "0"} | about)
        for name, message in messages.items():
            writer.add_message(writer.register_channel(f"/{name}", "json", 0), 0, json.dumps(message).encode(), 0)
        writer.finish()
    return path


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "No such file"),
        (lambda path: path.mkdir(), "is not a file"),
        (lambda path: path.touch(), "is empty"),
        (lambda path: path.write_text("t,x,y\n1,2,3\n"), "is not an MCAP file"),
        (lambda path: path.write_bytes(VERSION_1.read_bytes()[:100]), "cut off before anything"),
        (lambda path: _handmade(path, None, imu={}), "not a cfdock flight log"),
        (lambda path: _handmade(path, {"format_version": "2"}), "format 2.*Upgrade cfdock"),
        (lambda path: _handmade(path, {"config": "[1"}), "header cannot be read"),
        (lambda path: _handmade(path, {"config": "{}"}, state={"t": "soon"}), "/state cannot be read"),
        (lambda path: _handmade(path, {"config": "{}"}, state=7), "/state cannot be read"),
    ],
)
def test_what_cannot_be_read_gets_its_cause(tmp_path, make, cause):
    make(tmp_path / "log.mcap")
    with pytest.raises(InputError, match=cause):
        read_log(tmp_path / "log.mcap").snapshots  # noqa: B018


def test_missing_and_unknown_fields_settings_and_channels_are_tolerated(tmp_path):
    config = {"mission": {"cycles": 3, "colour": "red", "height": -1}, "weather": {}, "active": {"body": "big"}}
    state = {"t": 1.5, "phase": "climb", "mood": "calm", "unavailable": {"loop": "no", "dock": "busy"}}
    log = read_log(_handmade(tmp_path / "log.mcap", {"config": json.dumps(config)}, state=state, lidar=[1]))
    (snapshot,) = log.snapshots
    assert (snapshot.t, snapshot.phase, snapshot.unavailable) == (1.5, Phase.CLIMB, {Command.DOCK: "busy"})
    assert (snapshot.outcome, snapshot.estimate, snapshot.active.battery_volts) == (None, None, None)
    assert (log.config.mission.cycles, log.config.mission.height, log.config.active.body) == (3, 1.0, "big")
    assert log.settings == config


def test_a_log_of_version_1_still_opens():
    """A few records of each channel of a simulated flight. Never write this file again."""
    log = read_log(VERSION_1)
    assert log.snapshots[-1].outcome is Outcome.COMPLETED
    assert [phase.name for phase in log.snapshots[-1].phases][4:7] == ["climb", "drop", "docked"]
    assert [(dock.captured, dock.sensing) for dock in log.docks] == [(True, "vision")]
    assert log.versions["active.app"] == "1"
    vehicle = log.active
    for series in (vehicle.poses, vehicle.telemetry, vehicle.setpoints, vehicle.estimates, vehicle.detections):
        assert all(math.isfinite(value) for value in series[0].position)
    assert vehicle.poses[0].position[2] - log.passive.poses[0].position[2] == pytest.approx(-0.17, abs=0.01)
