"""Our NatNet reader, and the simulator's server against a client that is not ours."""

import contextlib
import itertools
import os
import shutil
import socket
import subprocess
import sys
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from natnet import NatNetClient as TheirClient

from config.lab import Mocap
from host.errors import InputError
from mocap import library
from mocap import natnet_packets as packets
from mocap.messages import CannotRead, Poses, Waiting
from mocap.natnet import NatNetClient
from mocap.source import MocapSource
from mocap.survey import bodies_seen
from sim.natnet_packets import Room
from tests.helpers import ROOT, configure, finish, reach, running, slow, wait_for
from tests.motive import NAMES, VERSIONS, motive

versions = st.sampled_from(VERSIONS)
POSE = (1.0, 2.0, 3.0, 0.0, 0.0, 0.0, 1.0)
BODIES = {1: b"active", 7: b"passive"}


def first(kind, settings):
    with contextlib.closing(NatNetClient(settings.host, settings.options)) as client:
        return next(message for message in itertools.islice(client.messages(), 1000) if isinstance(message, kind))


def payload(packet):
    return packets.split(packet)[1]


@pytest.mark.parametrize("version", VERSIONS, ids=str)
def test_a_client_that_is_not_ours_reads_each_version_that_is_served(version):
    frames, descriptions = [], []
    with motive(version) as server, TheirClient(command_port=server.server.port, use_multicast=False) as client:
        client.on_data_frame_received_event.handlers.append(frames.append)
        client.on_data_description_received_event.handlers.append(descriptions.append)
        client.request_modeldef()
        wait_for(lambda: client.update_sync() or (frames and descriptions))
        assert (client.protocol_version.major, client.protocol_version.minor) == version
    assert [body.name for body in descriptions[0].rigid_bodies] == list(NAMES)
    active, passive = frames[0].rigid_bodies
    assert (active.pos[1:], passive.rot, passive.tracking_valid) == ((2, 3), (0, 1, 0, 0), True)
    assert frames[0].suffix.stamp_transmit - frames[0].suffix.stamp_camera_mid_exposure == pytest.approx(120_000, abs=1)


@pytest.mark.parametrize("version", VERSIONS, ids=str)
def test_each_version_is_read_in_unicast_whatever_other_peoples_bodies_are_called(version):
    with motive(version, strangers=["Würfel".encode("cp1252"), b"\x81\xff", b"twin", b"twin"]) as server:
        poses = first(Poses, server.settings())
    assert list(poses.bodies) == [*NAMES, "Würfel", "\ufffdÿ", "twin (id 5)", "twin (id 6)"]
    assert (poses.bodies["active"][1:], poses.stream) == ((2, 3, 0, 0, 0, 1), "NatNet {}.{}, unicast".format(*version))
    assert poses.delay == pytest.approx(0.012, abs=1e-6)


def read_in_multicast():
    """Run in a network namespace. It has no default route, so joining on the default interface would fail."""
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    for version in VERSIONS:
        with motive(version, group="239.255.42.99") as server:
            poses = first(Poses, server.settings(interface_ip="0.0.0.0"))
            assert (tuple(poses.bodies), poses.stream) == (NAMES, "NatNet {}.{}, multicast".format(*version))
    with motive((4, 3), group="239.255.42.99") as server:
        with pytest.raises(InputError, match="cannot be joined"):
            bodies_seen(server.settings(interface_ip="192.0.2.1").model_copy(update={"connect_timeout": 3}))
        with pytest.raises(InputError, match=r"NatNet 4\.2 and later\. Set mocap\.backend to optitrack"):
            bodies_seen(server.settings("optitrack_motioncapture", interface_ip="127.0.0.1"))
    with motive((4, 1), group="239.255.42.99") as server:
        assert bodies_seen(server.settings("optitrack_motioncapture", interface_ip="127.0.0.1")) == list(NAMES)


@pytest.mark.slow
@pytest.mark.realtime
def test_each_version_is_read_in_multicast_on_the_interface_that_leads_to_the_host():
    alone = ["unshare", "--user", "--map-root-user", "--net"]
    if not (shutil.which("ip") and shutil.which("unshare")) or subprocess.run([*alone, "true"]).returncode:
        pytest.skip("a network namespace cannot be made here")
    code = "from tests.test_natnet import read_in_multicast; read_in_multicast()"
    done = subprocess.run([*alone, sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@given(versions, st.dictionaries(st.sampled_from(list(BODIES)), st.tuples(*[st.floats(-9, 9, width=32)] * 7)))
def test_a_frame_gives_the_tracked_bodies_alone(version, poses):
    frame = packets.read_frame(payload(Room(version, BODIES).frame(9, poses, 1.0, 0.01, changed=True)), version)
    assert (frame.number, frame.poses, frame.bodies_changed) == (9, poses, True)


@given(versions, st.data())
def test_a_packet_that_is_cut_anywhere_is_refused(version, data):
    room = Room(version, BODIES)
    for packet, read, spare in (
        (room.frame(1, {1: POSE}, 1.0, 0.01), packets.read_frame, 4),
        (room.descriptions(), packets.read_names, 0),
        (room.server_info(1511), lambda cut, _version: packets.read_server_info(cut), 0),
    ):
        length = data.draw(st.integers(0, len(packet) - 5 - spare))
        with pytest.raises(packets.Garbled):
            packets.split(packet[:length])
        with pytest.raises(packets.Garbled):
            read(payload(packet)[:length], version)


@given(versions, versions, st.lists(st.tuples(st.floats(0, 1), st.binary(max_size=8)), max_size=6))
def test_a_garbled_packet_raises_nothing_else(sent_as, read_as, damage):
    room = Room(sent_as, BODIES)
    for packet, read in (
        (room.frame(1, {1: POSE}, 1.0, 0.01), packets.read_frame),
        (room.descriptions(), packets.read_names),
    ):
        garbled = bytearray(payload(packet))
        for share, noise in damage:
            at = int(share**3 * len(garbled))
            garbled[at : at + len(noise)] = noise
        with contextlib.suppress(packets.Garbled):
            read(bytes(garbled), read_as)


@pytest.fixture
def welcomed():
    """A client that has had a server's description, and a function that hands it a frame."""
    room = Room((4, 3), BODIES)
    with contextlib.closing(NatNetClient("127.0.0.1", {})) as client:
        client._send = lambda packet: None
        client._take(room.server_info(0), 0.0)
        client._take(room.descriptions(), 0.0)
        yield client, lambda number, sent, now: client._take(room.frame(number, {1: POSE}, sent, 0.01), now)


def test_frames_that_are_repeated_overtaken_or_held_up_on_the_way_are_dropped(welcomed):
    _, take = welcomed
    frames = [(1, 1.0, 1.0), (1, 1.0, 1.001), (3, 1.02, 1.02), (2, 1.01, 1.021), (4, 1.03, 2.0), (101, 2.0, 2.001)]
    assert [bool(take(*frame)) for frame in frames] == [True, False, True, False, False, True]


@pytest.mark.parametrize(
    "clock", [lambda t: t - 3 * (t > 1), lambda t: 0.8 * t, lambda t: 5.0, lambda t: t + 9 * (t > 1)]
)
def test_a_servers_clock_that_jumps_drifts_or_stands_does_not_hold_poses_back(welcomed, clock):
    _, take = welcomed
    assert sum(take(number, clock(number / 100), number / 100) is None for number in range(300)) <= 11


def test_a_body_that_is_made_or_renamed_later_is_named(welcomed):
    client, _ = welcomed
    room, asked = Room((4, 3), {1: b"renamed", 9: b"new"}), []
    client._send = asked.append
    assert list(client._take(room.frame(1, {1: POSE, 9: POSE}, 1.0, 0.01), 1.0).bodies) == ["active"]
    client._call(1.0)
    assert packets.REQUEST_DESCRIPTIONS in asked
    client._take(room.descriptions(), 1.0)
    assert list(client._take(room.frame(2, {1: POSE, 9: POSE}, 1.01, 0.01), 1.01).bodies) == ["renamed", "new"]


def test_an_old_server_and_bad_options_are_refused_with_the_fix(welcomed):
    with pytest.raises(CannotRead, match=r"NatNet 2\.10\. Update to Motive 2"):
        welcomed[0]._take(b"\x01\x00\x08\x01" + bytes(260) + bytes([2, 10, 0, 0]), 1.0)
    for option, value in (("port_command", "15 10"), ("port_command", "0"), ("interface_ip", "eth0")):
        with pytest.raises(CannotRead, match=f"{option} is '{value}'. Give"):
            NatNetClient("127.0.0.1", {option: value})


def test_a_server_that_answers_and_sends_nothing_is_told_from_one_that_is_off():
    with motive() as server:
        server.server.give_out = lambda frame, t: None
        with contextlib.closing(NatNetClient("127.0.0.1", server.settings().options)) as client:
            causes = (message.cause for message in client.messages())
            wait_for(lambda: "it answers, but no frames arrive" in next(causes))
            server.reachable = False
            wait_for(lambda: "does not answer" in next(causes))


def test_frames_from_another_computer_are_ignored():
    with (
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other,
    ):
        server.bind(("127.0.0.1", 0))
        other.bind(("127.0.0.2", 0))
        with contextlib.closing(NatNetClient("127.0.0.1", {"port_command": str(server.getsockname()[1])})) as client:
            messages, room = client.messages(), Room((4, 3), BODIES)
            next(messages)
            address = server.recvfrom(999)[1]
            for sender, kind in ((other, Waiting), (server, Poses)):
                for packet in (room.server_info(0), room.descriptions(), room.frame(1, {1: POSE}, 1.0, 0.01)):
                    sender.sendto(packet, address)
                assert isinstance(next(messages), kind)


@pytest.mark.realtime
@pytest.mark.parametrize(("backend", "outage"), [("optitrack", 3.5), slow("optitrack_motioncapture", 2.5)])
def test_the_same_reader_resumes_after_an_outage(backend, outage):
    with motive() as server, contextlib.closing(MocapSource(server.settings(backend))) as source:
        wait_for(source.newest_frame)
        reader, server.reachable, back_at = source._reader, False, time.monotonic() + outage
        wait_for(lambda: not source.newest_frame() and source.error and time.monotonic() > back_at)
        assert "no frames arrive" in source.error
        server.reachable = True
        wait_for(source.newest_frame, 5)
        assert (source._reader, source._rival, source.error) == (reader, None, None)


def fake_library(tmp_path, monkeypatch, wait):
    """`wait` is the body of `waitForNextFrame`."""
    (tmp_path / "motioncapture.py").write_text(
        "import os, time, types, numpy\n"
        "BODY = types.SimpleNamespace(position=numpy.ones(3), rotation=types.SimpleNamespace(x=0, y=0, z=0, w=1))\n"
        "class connect:\n"
        "    rigidBodies, calls = {}, 0\n"
        "    def __init__(self, *settings): pass\n"
        f"    def waitForNextFrame(self):\n        time.sleep(0.005); self.calls += 1; {wait}\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)


@pytest.mark.realtime
def test_motive_is_read_where_the_package_cannot_be_loaded(tmp_path, monkeypatch):
    (tmp_path / "motioncapture.py").write_text("raise ImportError('no build for this Python')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with motive() as server:
        assert bodies_seen(server.settings()) == list(NAMES)
        with pytest.raises(InputError, match="cannot be loaded"):
            bodies_seen(server.settings("optitrack_motioncapture"))


@pytest.mark.realtime
def test_a_reader_that_never_resumes_gives_way_to_one_that_connects(tmp_path, monkeypatch):
    fake_library(tmp_path, monkeypatch, "self.rigidBodies = {'cf': BODY}; time.sleep(999 * (self.calls > 50))")
    with contextlib.closing(MocapSource(Mocap(backend="vicon", connect_timeout=60))) as source:
        wait_for(source.newest_frame)
        stuck = source._reader
        wait_for(lambda: source.newest_frame() and source._reader is not stuck)
        assert stuck.process.wait(10) < 0


@pytest.mark.realtime
def test_a_crash_is_not_blamed_on_motive_and_a_dead_vrpn_server_is_not_an_empty_room(tmp_path, monkeypatch):
    fake_library(tmp_path, monkeypatch, "os.abort()")
    with pytest.raises(InputError, match=r"^vicon at 127\.0\.0\.1: the reader stopped") as raised:
        bodies_seen(Mocap(backend="vicon", connect_timeout=60))
    assert "NatNet" not in str(raised.value)
    fake_library(tmp_path, monkeypatch, "pass")
    with pytest.raises(InputError, match="the server is not running, or tracks no body"):
        bodies_seen(Mocap(backend="vrpn", connect_timeout=1))


def test_vrpn_polls_are_gathered_into_frames_and_a_hidden_body_is_not_waited_for():
    polls = ["ab", "", "a", "b", "", "ab", "a", "a", "a", "a", "a", "a"]
    frames = library._gathered(Poses(index / 100, dict.fromkeys(names, POSE)) for index, names in enumerate(polls))
    assert ["".join(frame.bodies) for frame in frames] == ["ab", "ab", "ab", "a", "a", "a", "a"]


@pytest.mark.parametrize("backend", ["nokov", "motionanalysis", "fzmotion", "optitrack_closed_source"])
def test_a_backend_that_the_package_lacks_is_named_with_what_to_use(backend):
    with pytest.raises(InputError, match=r"was built without it\. Build it in, or .*use (vrpn|optitrack)"):
        bodies_seen(Mocap(backend=backend, connect_timeout=60))


def test_an_option_that_the_backend_ignores_is_named():
    assert configure("mocap.options.port_command=1", "mocap.options.hostname=a").mocap.unread_options is None
    flight = running("mocap.options.port=1511")
    flight.run_for(0.5)
    assert "ignores mocap.options.port. It reads port_command, interface_ip" in flight.mission.checks[0].detail


@pytest.mark.parametrize(("delay", "too_late"), [(0.04, False), (0.05, True)])
def test_the_servers_own_delay_is_shown_and_checked_before_and_in_flight(delay, too_late):
    flight = running()
    flight.station.tracker.report.delay = delay
    flight.run_for(6)
    check = flight.mission.checks[0]
    assert (check.passed, f"sent {delay * 1000:.0f} ms after exposure" in check.detail) == (not too_late, True)
    flight = reach(running(), "approach")
    flight.station.tracker.report.delay = delay
    flight.run_for(0.2)
    assert ("pose delayed" in [alert.name for alert in flight.mission.alerts]) == too_late
    if too_late:
        assert "50 ms late" in finish(flight).reason
