"""A reboot, the propeller test and the last assert, through cflib's radio driver on a simulated dongle."""

import json
import struct
import threading
import time
from contextlib import closing, contextmanager

import pytest
from cflib.utils.power_switch import PowerSwitch

from cli.app import main
from cli.parsers import tools
from config.files import save_config
from host.errors import InputError
from radio import crtp, power
from radio.propeller_test import MOST_THROTTLE, judge
from sim.firmware.supervisor import State
from sim.realtime import RealtimeSimulator
from station.claims import Claims
from station.control import tell_stations
from station.service_jobs import Job
from station.servicing import Order, carry_out
from tests.dongle import Dongle, VehicleRadioChip, plug_in
from tests.helpers import cfdock, configure, wait_for
from tests.test_simulator import Bench

URI = "radio://0/80/2M/E7E7E7E702"
BRUSHED = "passive.preset=crazyflie-2.1"


class Lab:
    """The passive vehicle of a simulator in this process, behind a dongle."""

    def __init__(self, simulator, monkeypatch):
        served = self.served = simulator.station_config
        self.world, self.firmware = simulator.world, simulator.world.firmware["passive"]
        self.chip = VehicleRadioChip(80, 0xE7E7E7E702, served.passive.uri)
        (self.dongle,) = plug_in(monkeypatch, Dongle("ABCDEF0120", [self.chip]))
        self.config = served.model_copy(update={"passive": served.passive.model_copy(update={"uri": URI})})

    def do(self, job, should_stop=lambda: False, **options):
        return carry_out(Order(job, "passive", **options), self.config, should_stop)

    def be_impatient(self):
        self.config = self.config.model_copy(
            update={"radio": self.config.radio.model_copy(update={"connect_timeout": 2})}
        )

    def write(self, name, value):
        ident = list(self.firmware.params.kinds).index(name)
        self.chip.socket.send(struct.pack("<BHB", crtp.PARAM_WRITE, ident, value))


@pytest.fixture
def open_lab(monkeypatch):
    @contextmanager
    def opened(*settings):
        simulator, over = RealtimeSimulator(configure("sim.firmware=stock", *settings)), threading.Event()
        lab = Lab(simulator, monkeypatch)
        thread = threading.Thread(target=simulator.run, args=(over.is_set, None))
        thread.start()
        try:
            yield lab
            assert not lab.dongle.opened
        finally:
            over.set()
            thread.join()
            lab.chip.socket.close()

    return opened


def test_the_power_packets_are_cflibs():
    assert (power.OFF[2], power.ON[2]) == (PowerSwitch.BOOTLOADER_CMD_SYSOFF, PowerSwitch.BOOTLOADER_CMD_SYSON)


@pytest.mark.realtime
def test_a_reboot_unlocks_a_vehicle_and_leaves_the_other_alone(open_lab):
    with open_lab() as lab:
        lab.chip.socket.send(crtp.EMERGENCY_STOP)
        wait_for(lambda: lab.firmware.supervisor.state is State.LOCKED)
        assert lab.do(Job.REBOOT).summary == "The passive vehicle has rebooted."
        assert lab.chip.commands == [b"\x02", b"\x03"]
        wait_for(lambda: lab.firmware.supervisor.state is State.CHECKS_PASSED)
        assert lab.world.firmware["active"].reboots == 0


@pytest.mark.realtime
@pytest.mark.parametrize("job", [Job.REBOOT, Job.PROPELLER_TEST])
def test_a_vehicle_that_says_it_flies_is_refused_even_with_force(open_lab, job):
    with open_lab() as lab:
        lab.firmware.supervisor.update = lambda *_: setattr(lab.firmware.supervisor, "info", 0b11010)
        with pytest.raises(InputError, match="it is flying"):
            lab.do(job, force=True)
        assert lab.chip.commands == []
        assert not [packet for packet, _ in lab.chip.received if packet[0] == crtp.PARAM_WRITE]


@pytest.mark.parametrize("job", Job)
def test_not_a_packet_goes_to_a_vehicle_that_a_station_has(monkeypatch, job):
    chip = VehicleRadioChip(80, 0xE7E7E7E702)
    (dongle,) = plug_in(monkeypatch, Dongle("ABCDEF0120", [chip]))
    config = configure("active.uri=radio://0/80/2M/E7E7E7E701", f"passive.uri={URI}")
    by_another_dongle = Claims([("active", URI.replace("//0", "//1"))])
    with closing(by_another_dongle), pytest.raises(InputError, match="in use by another station"):
        carry_out(Order(job, "passive", force=True), config, lambda: False)
    assert (chip.commands, chip.received, dongle.switches) == ([], [], 0)


@pytest.mark.realtime
def test_a_vehicle_whose_firmware_is_silent_is_rebooted_only_by_force(open_lab):
    with open_lab() as lab:
        lab.be_impatient()
        lab.chip.socket.send(power.OFF)
        with pytest.raises(InputError, match="not rebooted, since it may be flying"):
            lab.do(Job.REBOOT)
        assert lab.chip.commands == []
        assert (lab.do(Job.REBOOT, force=True).passed, lab.firmware.reboots) == (True, 1)


@pytest.mark.realtime
def test_a_reboot_that_did_not_happen_is_not_reported_as_done(open_lab):
    with open_lab() as lab:
        lab.firmware._power._obey = lambda _command: None
        lab.firmware.now_ms = 600_000
        with pytest.raises(InputError, match="did not restart"):
            lab.do(Job.REBOOT)


@pytest.mark.realtime
def test_the_last_assert_can_be_read_again_and_a_reboot_tells_it_before_erasing_it(open_lab):
    with open_lab() as lab:
        lab.write("system.doAssert", 1)
        wait_for(lambda: lab.firmware.reboots)
        for job in (Job.LAST_ASSERT, Job.LAST_ASSERT, Job.REBOOT):
            assert lab.do(job).facts == {"last_assert": "Assert failed: system.doAssert was set"}
        assert lab.do(Job.LAST_ASSERT).facts == {"last_assert": None}


@pytest.mark.realtime
def test_the_propeller_test_finds_a_bent_propeller_and_a_dead_motor(open_lab):
    with open_lab(BRUSHED) as lab:
        lab.firmware.health.imbalances[1:3] = [0.6, 0.0]
        result = lab.do(Job.PROPELLER_TEST)
    assert [(row.name, row.passed) for row in result.rows] == [("M1", None), ("M2", False), ("M3", False), ("M4", None)]
    assert (result.passed, result.summary) == (False, "Check M2 and M3.")


@pytest.mark.realtime
@pytest.mark.slow
def test_brushless_motors_turn_at_idle_and_are_judged_by_the_vehicles_limit(open_lab):
    with open_lab() as lab:
        values, peaks = lab.firmware.params.values, []
        values["health.propTestThreshold"], lab.firmware.health.imbalances[3] = 0.6, 0.3
        result = lab.do(Job.PROPELLER_TEST, lambda: peaks.append(max(lab.firmware.motors)))
        assert (max(peaks), values["health.propTestPWMRatio"]) == (pytest.approx(7000 / 65535), 0)
    assert [row.passed for row in result.rows] == [True, True, True, False]


@pytest.mark.realtime
def test_cfdock_kill_stops_the_propeller_test(open_lab):
    with open_lab() as lab:
        killer = threading.Thread(target=lambda: wait_for(lambda: any(lab.firmware.motors)) or tell_stations("kill"))
        killer.start()
        result = lab.do(Job.PROPELLER_TEST)
        killer.join()
        assert (result.passed, lab.chip.commands) == (False, [b"\x02", b"\x03"])
        time.sleep(1.5)
        assert (lab.firmware.reboots, lab.firmware.health._test, any(lab.firmware.motors)) == (1, None, False)


def test_the_stand_in_ignores_an_emergency_stop_in_the_test_and_by_default_turns_no_brushless_motor():
    for ratio in (0, 7000):
        bench = Bench()
        bench.firmware.params.values |= {"health.propTestPWMRatio": ratio, "health.startPropTest": 1}
        bench.run(0.5, crtp.EMERGENCY_STOP)
        assert bench.firmware.motors == (ratio / 65535, 0, 0, 0)


@pytest.mark.parametrize(
    ("vibrations", "at_rest", "bits", "verdicts"),
    [
        ((1, 1.5, 0.8, 1), 0.002, None, [None] * 4),
        ((0.03, 0.04, 0.03, 1), 0.03, None, [False, False, False, None]),
        ((1, 1, float("nan"), 1), 0.0, None, [None, None, False, None]),
        ((1, 9, 1, 1), 0.0, 0b1000_1011, [True, True, False, True]),
    ],
)
def test_verdicts(vibrations, at_rest, bits, verdicts):
    assert [motor.passed for motor in judge(vibrations, at_rest, bits)] == verdicts


@pytest.mark.parametrize("throttle", ["0", "31", "0.2", "-5", "lots"])
def test_a_throttle_out_of_range_is_refused(throttle, capsys):
    assert tools._THROTTLES[-1] == round(100 * MOST_THROTTLE)
    with pytest.raises(SystemExit):
        main(["propeller-test", "--vehicle", "active", f"--throttle={throttle}"])
    assert "from 1 to 30" in capsys.readouterr().err


@pytest.mark.realtime
def test_the_command_warns_and_turns_no_motor_without_a_yes(open_lab, tmp_path):
    with open_lab(BRUSHED) as lab:
        save_config(lab.served, tmp_path / "lab.yaml")
        command = ("propeller-test", "--vehicle", "passive", "--config", tmp_path / "lab.yaml", "--json")
        declined = cfdock(*command, input="\n")
        assert (declined.returncode, "motors will turn" in declined.stderr, lab.firmware.health._count) == (1, True, 0)
        agreed = cfdock(*command, input="y\n")
    motors = json.loads(agreed.stdout)["motors"]
    assert (agreed.returncode, [motor["turned"] for motor in motors]) == (0, [True] * 4)


@pytest.mark.realtime
def test_with_no_config_a_command_uses_the_simulator_and_says_so():
    done = cfdock("reboot", "--vehicle", "active")
    assert (done.returncode, done.stdout) == (0, "Simulated: The active vehicle has rebooted.\n")
