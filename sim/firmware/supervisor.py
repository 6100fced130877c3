"""The supervisor: arming, watchdogs, tumble detection and locks, one transition every 40 ms."""

from collections.abc import Callable, Mapping
from enum import Enum, auto

from config.vehicles import GRAVITY
from estimation.rotations import Vec3
from sim.firmware.releases import NEWEST, Release

PERIOD_MS = 40
_FLYING_MEMORY_MS = 2000
_LEVEL_OUT_MS, _SHUT_DOWN_MS = 500, 2000
_STOP_WATCHDOG_MS = 1000
# An idle planner always reports its trajectory as finished.
_TRAJECTORY_FINISHED = 1 << 9


class State(Enum):
    CHECKS_NOT_PASSED = auto()
    CHECKS_PASSED = auto()
    ARMING = auto()
    READY = auto()
    FLYING = auto()
    LEVELLING = auto()
    LANDED = auto()
    RESET = auto()
    CRASHED = auto()
    CUTTING = auto()
    LOCKED = auto()


_CAN_FLY = (State.READY, State.FLYING, State.LEVELLING, State.LANDED)
_ANNOUNCEMENTS = {
    State.READY: "SUP: Ready to fly",
    State.RESET: "SUP: Disarming",
    State.CRASHED: "SUP: Crashed, recovery required",
    State.LOCKED: "SUP: Locked, reboot required",
}


class Supervisor:
    def __init__(
        self, params: Mapping[str, float], auto_arm: bool, say: Callable[[str], None], release: Release = NEWEST
    ) -> None:
        self._once_armed = State.ARMING if release.has_arming_state else State.READY
        self._known_bits = 0xFF if release.is_old else 0xFFFF
        self.state = State.CHECKS_NOT_PASSED
        self.armed = self.crashed = self.tumbled = self.stop_requested = False
        self.can_fly = self.motors_allowed = self.flying = False
        self.watchdog_fed_ms: int | None = None
        self.info = 0
        self.auto_arm = auto_arm
        self._params = params
        self._say = say
        self._entered_ms = 0
        self._thrust_ms: int | None = None
        self._tilted_ms: int | None = None

    def request_arming(self, arm: bool) -> bool:
        if arm and not self.armed and self.state is not State.CHECKS_PASSED:
            return False
        self.armed = arm
        return True

    def request_recovery(self) -> bool:
        self.crashed = self.crashed and self.tumbled
        return not self.crashed

    def update(self, now_ms: int, accelerometer: Vec3, above_idle: bool, setpoint_age_ms: int) -> None:
        if above_idle:
            self._thrust_ms = now_ms
        self.tumbled = self._is_tumbled(now_ms, accelerometer) and bool(self._params["supervisor.tmblChckEn"])
        state = next((to for taken, to in self._exits(now_ms, setpoint_age_ms) if taken), self.state)
        if state is not self.state:
            self._enter(state, now_ms)
        bits = (
            self.state is State.CHECKS_PASSED,
            self.armed,
            self.auto_arm,
            self.can_fly,
            self.flying,
            self.tumbled,
            self.state is State.LOCKED,
            self.crashed,
        )
        self.info = (sum(bit << index for index, bit in enumerate(bits)) | _TRAJECTORY_FINISHED) & self._known_bits

    def _exits(self, now_ms: int, setpoint_age_ms: int) -> list[tuple[bool, State]]:
        """In order of priority."""
        params, armed, tumbled = self._params, self.armed, self.tumbled
        unfed = self.watchdog_fed_ms is not None and now_ms - self.watchdog_fed_ms >= _STOP_WATCHDOG_MS
        stop = self.stop_requested or unfed or bool(params["stabilizer.stop"])
        thrusting = self._thrust_ms is not None and now_ms - self._thrust_ms < _FLYING_MEMORY_MS
        silent, late = setpoint_age_ms > _SHUT_DOWN_MS, setpoint_age_ms > _LEVEL_OUT_MS
        elapsed = now_ms - self._entered_ms
        match self.state:
            case State.CHECKS_NOT_PASSED:
                return [(stop, State.CUTTING), (not tumbled, State.CHECKS_PASSED)]
            case State.CHECKS_PASSED:
                return [(stop, State.CUTTING), (tumbled, State.CHECKS_NOT_PASSED), (armed, self._once_armed)]
            case State.ARMING:
                return [
                    (stop, State.CUTTING),
                    (tumbled or not armed, State.CHECKS_NOT_PASSED),
                    (True, State.READY),
                ]
            case State.READY:
                give_up = tumbled or not armed or elapsed > params["supervisor.prefltTimeout"]
                return [(stop, State.CUTTING), (give_up, State.CHECKS_NOT_PASSED), (thrusting, State.FLYING)]
            case State.FLYING:
                return [
                    (silent or stop, State.CUTTING),
                    (tumbled, State.CRASHED),
                    (not armed, State.RESET),
                    (late, State.LEVELLING),
                    (not thrusting, State.LANDED),
                ]
            case State.LEVELLING:
                return [(silent or tumbled or stop, State.CUTTING), (not late, State.FLYING)]
            case State.LANDED:
                give_up = not armed or elapsed > params["supervisor.landedTimeout"]
                return [(give_up, State.RESET), (thrusting, State.FLYING)]
            case State.RESET:
                return [(True, State.CHECKS_NOT_PASSED)]
            case State.CRASHED:
                return [(not self.crashed and not tumbled, State.CHECKS_NOT_PASSED), (stop, State.LOCKED)]
            case _:
                return [(True, State.LOCKED)]

    def _enter(self, state: State, now_ms: int) -> None:
        self.state, self._entered_ms = state, now_ms
        self.can_fly = state in _CAN_FLY
        self.flying = state in (State.FLYING, State.LEVELLING)
        self.motors_allowed = self.can_fly or state is State.ARMING
        self.crashed = self.crashed or state is State.CRASHED
        if not self.motors_allowed:
            self.armed = self.auto_arm and state is State.CHECKS_PASSED
        if state in _ANNOUNCEMENTS:
            self._say(_ANNOUNCEMENTS[state])

    def _is_tumbled(self, now_ms: int, accelerometer: Vec3) -> bool:
        x, y, z = (part / GRAVITY for part in accelerometer)
        crash_limit = self._params.get("supervisor.crashDetectGs", 0)
        if crash_limit > 0 and abs((x * x + y * y + z * z) ** 0.5 - 1) > crash_limit:
            return True
        if z >= 0.5:
            self._tilted_ms = None
            return False
        if self._tilted_ms is None or max(abs(x), abs(y), abs(z)) < 0.1:
            self._tilted_ms = now_ms
        return now_ms - self._tilted_ms > (100 if z < -0.2 else 1000)
