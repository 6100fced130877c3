"""`radio://` through cflib's own driver and safelink, on simulated dongles."""

import errno
import itertools
import statistics
import threading
import time
import types
from contextlib import contextmanager
from multiprocessing import Pipe

import pytest

from config.files import load_config
from missions.snapshot import Command, Outcome
from radio import crtp
from radio.cflib_link import CflibLink
from station.process import FlightProcess
from tests.dongle import Dongle, VehicleRadioChip, plug_in
from tests.helpers import simulator, slow, wait_for

pytestmark = pytest.mark.realtime
FIRST, SECOND = "ABCDEF0120", "ABCDEF0121"
URI = "radio://0/80/2M/E7E7E7E701"


class Lab:
    def __init__(self, config_path, truth, passive_channel):
        served = load_config(config_path)
        self.config_path, self.truth = config_path, truth
        self.chips = [
            VehicleRadioChip(80, 0xE7E7E7E701, served.active.uri),
            VehicleRadioChip(passive_channel, 0xE7E7E7E702, served.passive.uri),
        ]
        self.snapshots = []

    def uri(self, vehicle, dongle):
        channel, address, _ = self.chips[vehicle].place
        return f"radio://{dongle}/{channel}/2M/{address:X}"

    @contextmanager
    def station(self, passive_dongle):
        uris = [f"active.uri={self.uri(0, 0)}", f"passive.uri={self.uri(1, passive_dongle)}"]
        (self._ours, theirs), self._newest = Pipe(), None
        process = FlightProcess(load_config(self.config_path, uris), theirs)
        thread = threading.Thread(target=process.run, daemon=True)
        thread.start()
        try:
            self._ours.send(Command.RUN)
            yield
        finally:
            self._ours.send(None)
            thread.join(60)
            process.close()

    def until(self, done=lambda snapshot: False):
        while True:
            self._newest = snapshot = self._ours.recv().after(self._newest)
            self.snapshots.append(snapshot)
            if snapshot.outcome or done(snapshot):
                return snapshot

    def assert_down_and_whole(self):
        wait_for(lambda: (row := self.truth()[-1])["active_thrust"] + row["passive_thrust"] < 0.1)
        assert not any(row["active_crashed"] or row["passive_crashed"] for row in self.truth())


@contextmanager
def open_lab(tmp_path, *arguments, passive_channel=100):
    with simulator(tmp_path, *arguments) as (config, truth):
        lab = Lab(config, truth, passive_channel)
        try:
            yield lab
        finally:
            for chip in lab.chips:
                chip.socket.close()


@contextmanager
def connected(uri, receiver=lambda packet, t: None, timeout=30):
    link = CflibLink(uri, timeout, time.monotonic)
    link.open(receiver)
    try:
        yield link
    finally:
        link.close()
        link.join(10)


@pytest.mark.slow
def test_the_whole_mission_on_two_dongles(tmp_path, monkeypatch):
    with open_lab(tmp_path) as lab:
        dongles = plug_in(monkeypatch, Dongle(FIRST, lab.chips), Dongle(SECOND, lab.chips))
        with lab.station(SECOND):
            last = lab.until()
        lab.assert_down_and_whole()
    assert (last.outcome, last.reason) == (Outcome.COMPLETED, None)
    assert [(dock.captured, dock.sensing) for dock in last.docks] == [(True, "vision")]
    assert "packets/s of 260 needed" in next(check.detail for check in last.checks if check.name == "active link")
    assert not any(dongle.opened for dongle in dongles)


@pytest.mark.slow
@pytest.mark.parametrize(("version", "channel"), [(0x0500, 80), (0x0501, 100)], ids=["bursts", "inline"])
def test_the_whole_mission_on_vision_on_one_dongle(tmp_path, monkeypatch, version, channel):
    with open_lab(tmp_path, "--set", "sim.world=lab", passive_channel=channel) as lab:
        (dongle,) = plug_in(monkeypatch, Dongle(FIRST, lab.chips, version=version))
        with lab.station(0):
            last = lab.until()
        lab.assert_down_and_whole()
    assert (last.outcome, last.reason) == (Outcome.COMPLETED, None)
    assert [(dock.captured, dock.sensing) for dock in last.docks] == [(True, "vision")]
    assert (dongle.inline_transfers > 0, dongle.switches < 50) == (version > 0x0500,) * 2
    assert statistics.median(snapshot.relay_rate for snapshot in lab.snapshots if snapshot.phase == "climb") > 90


@pytest.mark.slow
def test_the_whole_mission_on_one_slow_dongle_thins_the_streams_and_says_so(tmp_path, monkeypatch):
    with open_lab(tmp_path, "--set", "sim.firmware=stock", passive_channel=80) as lab:
        plug_in(monkeypatch, Dongle(FIRST, lab.chips, switching_time=0.001, transfer_time=0.0024))
        with lab.station(0):
            last = lab.until()
        lab.assert_down_and_whole()
    assert (last.outcome, [dock.captured for dock in last.docks]) == (Outcome.COMPLETED, [True]), last.reason
    assert any("streams thinned to fit" in check.detail for check in last.checks)


@pytest.mark.parametrize(
    ("dongles", "cause"),
    [
        slow([{"transfer_time": 0.003}], "its own Crazyradio"),
        ([], "no Crazyradio 0 (none is plugged in)"),
        ([{"refusal": errno.EBUSY}], "busy"),
    ],
)
def test_a_dongle_that_is_too_slow_missing_or_busy_is_refused_with_the_cause(tmp_path, monkeypatch, dongles, cause):
    with open_lab(tmp_path) as lab:
        plug_in(monkeypatch, *(Dongle(FIRST, lab.chips, **options) for options in dongles))
        with lab.station(0):
            last = lab.until()
        assert not any(row["active_thrust"] for row in lab.truth())
    assert last.outcome is Outcome.REFUSED
    assert cause in last.reason


@pytest.mark.slow
@pytest.mark.parametrize("trouble", ["unplugged", "blocked", "switched off"])
def test_losing_one_link_in_flight_leaves_the_other_to_land(tmp_path, monkeypatch, trouble):
    with open_lab(tmp_path) as lab:
        lost, other = plug_in(monkeypatch, Dongle(FIRST, lab.chips), Dongle(SECOND, lab.chips))
        with lab.station(1):
            lab.until(lambda snapshot: snapshot.phase == "approach")
            lost.plugged_in = trouble != "unplugged"
            lost.stall = 4.0 * (trouble == "blocked")
            lab.chips[0].powered = trouble != "switched off"
            struck_at = lab.snapshots[-1].t
            last = lab.until()
        lab.assert_down_and_whole()
    assert last.outcome is Outcome.ABORTED
    assert last.reason.startswith("the active vehicle has not been heard")
    after = [snapshot.passive for snapshot in lab.snapshots if struck_at < snapshot.t < struck_at + 4]
    assert min(passive.uplink_rate for passive in after) > 80
    # With the first one gone, it is what the USB bus calls number 0.
    assert other.resets == 1


@pytest.mark.slow
def test_a_link_comes_back_after_each_loss_and_leaves_no_threads(tmp_path, monkeypatch):
    with open_lab(tmp_path) as lab:
        (dongle,) = plug_in(monkeypatch, Dongle(FIRST, lab.chips))
        before, heard = set(threading.enumerate()), []
        with connected(lab.uri(0, 0), lambda packet, t: heard.append(packet)) as link:
            for _ in range(2):
                wait_for(lambda: link.tables)
                dongle.plugged_in = False
                wait_for(lambda: not link.tables and "Crazyradio" in (link.error or ""))
                dongle.plugged_in = True
            wait_for(lambda: link.tables)
            link.outbox.put("ping", crtp.ping(7.0))
            wait_for(lambda: 7.0 in map(crtp.ping_time, list(heard)))
        wait_for(lambda: set(threading.enumerate()) <= before)
    assert not dongle.opened


@pytest.mark.slow
def test_closing_at_any_moment_of_connecting_leaves_no_threads_and_a_free_radio(tmp_path, monkeypatch):
    with open_lab(tmp_path) as lab:
        (dongle,) = plug_in(monkeypatch, Dongle(FIRST, lab.chips))
        before = set(threading.enumerate())
        for packets in range(0, 280, 14):
            heard = []
            link = CflibLink(lab.uri(0, 0), 30, time.monotonic)
            link.open(lambda packet, t, heard=heard: packet[0] & 0xF3 != 0xF3 and heard.append(packet))
            wait_for(lambda heard=heard, link=link, packets=packets: len(heard) >= packets or link.tables)
            link.close()
            wait_for(lambda: not dongle.opened)
        wait_for(lambda: not set(threading.enumerate()) - before, 10)


@pytest.mark.slow
def test_a_link_that_drops_during_the_download_is_not_ready_and_is_named(tmp_path, monkeypatch):
    with open_lab(tmp_path) as lab:
        plug_in(monkeypatch, Dongle(FIRST, lab.chips))

        def drop_at_the_first_param_value(packet, _t):
            lab.chips[0].powered &= packet[0] & 0xF3 != 0x21

        with connected(lab.uri(0, 0), drop_at_the_first_param_value) as link:
            wait_for(lambda: link.error)
            assert link.tables is None
            assert "does not answer. Check that the vehicle is on, and its channel and address" in link.error


@pytest.mark.slow
def test_a_send_that_throws_does_not_stop_the_next_packet(tmp_path, monkeypatch):
    with open_lab(tmp_path) as lab:
        plug_in(monkeypatch, Dongle(FIRST, lab.chips))
        heard = []
        with connected(lab.uri(0, 0), lambda packet, t: heard.append(packet)) as link:
            wait_for(lambda: link.tables)
            driver = link._driver
            send = driver.send_packet

            def throw_once(_packet):
                driver.send_packet = send
                raise OSError("broken")

            driver.send_packet, link.outbox.shortcut = throw_once, None
            link.outbox.put("first", crtp.ping(1.0))
            link.outbox.put("second", crtp.ping(2.0))
            wait_for(lambda: 2.0 in map(crtp.ping_time, list(heard)), 10)


@pytest.mark.slow
def test_a_slow_download_shows_its_progress_and_is_not_cut_short(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with open_lab(tmp_path) as lab:
        plug_in(monkeypatch, Dongle(FIRST, lab.chips, transfer_time=0.005))
        with connected(lab.uri(0, 0), timeout=2) as link:
            wait_for(lambda: "reading its params, " in (link.progress or "") or link.error)
            wait_for(lambda: link.tables or link.error)
            assert (link.error, len(link.tables.log_ids), len(link.tables.params)) == (None, 500, 300)


def test_neither_a_lost_link_nor_closing_one_sends_cflibs_zero_thrust_setpoint(monkeypatch):
    chip = VehicleRadioChip(80, 0xE7E7E7E701)
    plug_in(monkeypatch, Dongle(FIRST, [chip]))
    with connected(URI, timeout=0.2) as link:
        wait_for(lambda: link.error and len(chip.received) > 4)
    assert not any(packet[0] == 0x30 for packet, _ in chip.received)


def kill_arrives(link, chip):
    chip.received.clear()

    def arrived():
        link.outbox.put("kill", crtp.EMERGENCY_STOP, urgent=True)
        return (crtp.EMERGENCY_STOP, True) in chip.received

    wait_for(arrived, 15)


@pytest.mark.parametrize("unanswered", [11, 40, 41, 500])
@pytest.mark.parametrize("had_safelink", [True, False])
def test_a_vehicle_that_misses_the_first_handshakes_still_gets_safelink(monkeypatch, had_safelink, unanswered):
    chip, tries = VehicleRadioChip(80, 0xE7E7E7E701), itertools.count()
    if had_safelink:
        chip.answer(b"\xff\x05\x01")
    answer = chip.answer
    chip.answer = lambda packet: answer(packet) if next(tries) >= unanswered else None
    plug_in(monkeypatch, Dongle(FIRST, [chip], transfer_time=0.0002))
    with connected(URI) as link:
        kill_arrives(link, chip)


def test_a_radio_that_restarts_without_safelink_is_given_it_again(monkeypatch):
    chip = VehicleRadioChip(80, 0xE7E7E7E701)
    chip.socket = types.SimpleNamespace(send=len, recv=lambda size: b"\x00text")
    plug_in(monkeypatch, Dongle(FIRST, [chip]))
    with connected(URI) as link:
        kill_arrives(link, chip)
        chip.restart()
        kill_arrives(link, chip)


@pytest.mark.parametrize(("place", "words"), [("80/250K", "at 250K"), ("101/2M", "above channel 100")])
def test_a_crazyradio_2_is_refused_what_it_cannot_send_and_the_older_one_is_not(monkeypatch, place, words):
    chips = [VehicleRadioChip(80, 1, rate=0), VehicleRadioChip(101, 1)]
    new, _ = plug_in(monkeypatch, Dongle(FIRST, chips, version=0x0504), Dongle(SECOND, chips, version=0x9955))
    with connected(f"radio://0/{place}/01") as link:
        wait_for(lambda: link.error)
        assert f"a Crazyradio 2.0 sends nothing {words}. With cfclient" in link.error
    assert not new.opened
    with connected(f"radio://1/{place}/01") as link:
        kill_arrives(link, chips["2M" in place])


@pytest.mark.parametrize(
    ("rate", "knows_it", "inline"), [("2M", True, True), ("1M", True, False), ("2M", False, False)]
)
def test_inline_mode_is_used_only_where_it_works_and_ends_with_the_sharing(monkeypatch, rate, knows_it, inline):
    chips = [VehicleRadioChip(80, 0xE7E7E7E701), VehicleRadioChip(90, 2, rate=int(rate[0]))]
    (dongle,) = plug_in(monkeypatch, Dongle(FIRST, chips, version=0x0503))
    dongle.knows_inline_mode = knows_it
    with connected(URI) as first:
        with connected(f"radio://0/90/{rate}/02") as second:
            kill_arrives(second, chips[1])
            kill_arrives(first, chips[0])
            assert dongle.inline == inline
        kill_arrives(first, chips[0])
        assert not dongle.inline
