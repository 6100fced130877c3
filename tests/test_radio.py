from collections import Counter
from itertools import pairwise
from unittest.mock import Mock

import pytest
from cflib.crazyflie.commander import Commander
from cflib.crazyflie.localization import Localization
from cflib.crazyflie.supervisor import Supervisor
from hypothesis import given
from hypothesis import strategies as st

from estimation.records import Setpoint
from estimation.rotations import ZERO, from_yaw
from radio import crtp
from radio.clock import VehicleClock
from radio.compatibility import COMMON_PARAMS, STOCK_PARAMS
from radio.log_blocks import LOG_NAMES
from radio.outbox import Outbox
from tests.helpers import finish, quaternions, reach, running, shared_data, slow, vectors


def sent_by_cflib(service, call, protocol=12):
    crazyflie = Mock(**{"platform.get_protocol_version.return_value": protocol})
    call(service(crazyflie))
    packet = crazyflie.send_packet.call_args.args[0]
    return bytes([packet.header & crtp.HEADER_MASK]) + packet.data


def record(flight, role, direction="send"):
    """Every packet that passes, with its time."""
    air, packets = flight.world.radios[role], []
    passes = getattr(air, direction)
    setattr(air, direction, lambda packet: (packets.append((flight.world.t, packet)), passes(packet)))
    return packets


@given(vectors(30), quaternions)
def test_poses_are_cflibs_bytes(position, attitude):
    assert crtp.pose(position, attitude) == sent_by_cflib(Localization, lambda s: s.send_extpose(position, attitude))
    assert crtp.pose(position, None) == sent_by_cflib(Localization, lambda s: s.send_extpos(position))


@given(st.lists(st.integers(-200, 200).map(lambda n: n / 8), min_size=10, max_size=10), st.floats(-3.1, 3.1))
def test_setpoints_are_cflibs_bytes(values, yaw):
    motion, rate = [tuple(values[i : i + 3]) for i in (0, 3, 6)], values[9]
    theirs = sent_by_cflib(Commander, lambda s: s.send_full_state_setpoint(*motion, from_yaw(yaw), 0, 0, rate))
    assert crtp.full_state(Setpoint(*motion, yaw, rate)) == theirs


@pytest.mark.filterwarnings("ignore:The supervisor subsystem")
def test_commands_are_cflibs_bytes():
    assert sent_by_cflib(Commander, Commander.send_stop_setpoint) == crtp.STOP
    assert sent_by_cflib(Supervisor, lambda s: s.send_arming_request(True)) == crtp.ARM
    assert sent_by_cflib(Supervisor, lambda s: s.send_arming_request(False)) == crtp.DISARM
    assert sent_by_cflib(Supervisor, Supervisor.send_emergency_stop) == crtp.EMERGENCY_STOP
    assert sent_by_cflib(Supervisor, Supervisor.send_emergency_stop, 11) == crtp.LEGACY_EMERGENCY_STOP
    assert sent_by_cflib(Supervisor, Supervisor.send_emergency_stop_watchdog) == crtp.FEED_STOP_WATCHDOG


def test_a_setpoint_too_large_for_its_field_is_clamped():
    packet = crtp.full_state(Setpoint((100, -100, 0), ZERO, ZERO, 0, 0))
    assert packet[2:6] == b"\xff\x7f\x01\x80"


def test_every_stock_name_that_the_station_uses_is_real():
    def names(table):
        return {line.split("\t")[0] for line in shared_data(f"firmware/{table}.tsv").read_text().splitlines()}

    assert set(LOG_NAMES) <= names("logs")
    assert {*COMMON_PARAMS, *STOCK_PARAMS} <= names("params")


def test_the_outbox_keeps_the_newest_in_turn_with_urgent_first_and_nothing_stale():
    outbox = Outbox()
    outbox.put("pose", b"old")
    outbox.put("relay", b"stale", expires=0.5)
    outbox.put("setpoint", b"setpoint")
    outbox.put("pose", b"new")
    outbox.put("kill", b"kill", urgent=True)
    assert list(iter(lambda: outbox.take(1.0), None)) == [b"kill", b"new", b"setpoint"]


def test_the_budget_holds_all_but_urgent_packets():
    outbox, sent = Outbox(), 0
    for millisecond in range(1000):
        outbox.put("flood", b"x")
        sent += outbox.take(millisecond / 1000) is not None
    outbox.put("kill", b"kill", urgent=True)
    assert (sent, outbox.take(1.0)) == (280, b"kill")


@pytest.mark.parametrize("bits", [16, 24])
def test_a_queued_packet_shows_its_age_across_the_clocks_wrap(bits):
    clock, last_ms = VehicleClock(), (1 << 24) - 10
    clock.to_station(last_ms, 24, 5.0)
    assert clock.to_station((last_ms + 100) % (1 << bits), bits, 5.4) == pytest.approx(5.1, abs=1e-3)


@pytest.mark.parametrize("firmware", ["app", slow("stock")])
def test_streams_keep_their_rates_and_the_budget(firmware):
    flight = running(f"sim.firmware={firmware}")
    links = {(role, way): record(flight, role, way) for role in ("active", "passive") for way in ("send", "reply")}
    assert finish(flight).failure is None
    for packets in links.values():
        assert all(later - t >= 1 for (t, _), (later, _) in zip(packets, packets[280:], strict=False))
    for role in ("active", "passive"):
        kinds = Counter(packet[:2] for t, packet in links[role, "send"] if 4 <= t < 14)
        assert kinds[b"\x61\x08"] == pytest.approx(1000, abs=3)
        assert kinds[b"\x70\x06"] + kinds[crtp.STOP] == pytest.approx(500, abs=3)
        assert kinds[b"\xd2\x11"] == pytest.approx(1000 * (role == "active" and firmware == "app"), abs=3)


def test_the_relay_is_queued_on_arrival_without_a_tick():
    flight = running()
    telemetry = record(flight, "passive", "reply")
    reach(flight, "approach")
    newest = [packet for _, packet in telemetry if packet[:2] == b"\x52\x01"][-1]
    flight.links["passive"]._receiver(newest, flight.world.t)
    assert flight.links["active"].outbox.take(flight.world.t)[:2] == b"\xd2\x11"


@pytest.mark.parametrize("docked_time", [2, slow(40)])
def test_the_drop_streams_stops_disarms_and_rearms_in_the_order_that_firmware_needs(docked_time):
    flight = reach(running(f"mission.docked_time={docked_time}"), "climb")
    packets = record(flight, "passive")
    assert finish(flight).failure is None
    names = {crtp.STOP: "stop", crtp.ARM: "arm", crtp.DISARM: "disarm"}
    story = [(t, names.get(p, "fly")) for t, p in packets if p[0] in (crtp.SETPOINT, crtp.SUPERVISOR)]
    words = [word for _, word in story]
    cut, rearmed = words.index("stop"), words.index("arm")
    assert cut < words.index("disarm") < rearmed
    assert "fly" not in words[cut : rearmed + 3]
    setpoints = [t for t, word in story if word in ("stop", "fly")]
    assert max(b - a for a, b in pairwise(setpoints)) < 0.05


def test_log_blocks_are_made_again_after_the_vehicle_deletes_them():
    flight = running("radio.passive:off@airborne/1.3")
    passive = flight.station.flight.passive
    assert flight.run_until(lambda: passive.link_age > 1.25 and passive.running, 30)
    assert not flight.world.firmware["passive"].logs.blocks
    assert flight.run_until(lambda: passive.heard, 1.5)
