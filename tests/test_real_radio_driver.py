"""`radio://` through cflib's own driver and safelink, on simulated dongles."""

import errno
import threading
import time
from contextlib import contextmanager
from multiprocessing import Pipe

import pytest
from cflib.crtp.crtpstack import CRTPPort

from config.files import load_config
from missions.snapshot import Command, Outcome
from radio import crtp
from radio.cflib_link import CflibLink
from radio.dongle_driver import DongleDriver
from station.process import FlightProcess
from tests.dongle import Dongle, VehicleRadioChip, plug_in
from tests.helpers import simulator, slow, wait_for

pytestmark = pytest.mark.realtime
FIRST, SECOND = "ABCDEF0120", "ABCDEF0121"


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
def test_the_whole_mission_on_one_shared_dongle_thins_the_streams_and_says_so(tmp_path, monkeypatch):
    with open_lab(tmp_path, "--set", "sim.firmware=stock", passive_channel=80) as lab:
        plug_in(monkeypatch, Dongle(FIRST, lab.chips))
        with lab.station(0):
            last = lab.until()
        lab.assert_down_and_whole()
    assert (last.outcome, [dock.captured for dock in last.docks]) == (Outcome.COMPLETED, [True]), last.reason
    assert sum("streams thinned to fit" in check.detail for check in last.checks) == 2


@pytest.mark.parametrize(
    ("dongles", "cause"),
    [
        slow([{}], "its own Crazyradio"),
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
            driver = link._crazyflie.link
            send = driver.send_packet

            def throw_once(_packet):
                driver.send_packet = send
                raise OSError("broken")

            driver.send_packet, link.outbox.shortcut = throw_once, None
            link.outbox.put("first", crtp.ping(1.0))
            link.outbox.put("second", crtp.ping(2.0))
            wait_for(lambda: 2.0 in map(crtp.ping_time, list(heard)), 10)


@pytest.mark.slow
def test_a_download_that_outlasts_the_deadline_is_not_blamed_on_the_vehicles_power(tmp_path, monkeypatch):
    with open_lab(tmp_path) as lab:
        plug_in(monkeypatch, Dongle(FIRST, lab.chips, transfer_time=0.03))
        with connected(lab.uri(0, 0), timeout=3) as link:
            wait_for(lambda: link.error)
            assert "Raise radio.connect_timeout" in link.error


def test_neither_a_lost_link_nor_closing_one_sends_cflibs_zero_thrust_setpoint(monkeypatch):
    sent = []
    monkeypatch.setattr(DongleDriver, "send_packet", lambda driver, packet: sent.append(packet.port))
    plug_in(monkeypatch, Dongle(FIRST, [VehicleRadioChip(80, 0xE7E7E7E701)]))
    with connected("radio://0/80/2M/E7E7E7E701", timeout=0.2) as link:
        wait_for(lambda: link.error)
        wait_for(lambda: len(sent) > 1)
    assert CRTPPort.COMMANDER not in sent
