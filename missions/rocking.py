"""Rocks a vehicle on the spot, and finds from that whether its poses are turned or late."""

import math

from estimation.pose_lag import Lag
from estimation.rocking_fit import RockingFit, fit_rocking
from estimation.rotations import Quat, from_yaw, rotate, sub
from estimation.turning_match import match_turning
from missions import causes
from missions.pilot import Pilot

FREQUENCY = 2.0  # Hz
_PUSH = 0.55  # m/s²: about 3° of tilt and 3 mm of travel
# Lee is lightly damped near this frequency, and PID follows less than half of it.
_PUSH_SHARES = {"Lee": 0.6, "PID": 1.4}
# A sluggish vehicle resonates. Each tick the push shrinks above this rate, rad/s RMS, and grows back below it.
_ENOUGH, _EASE_OFF, _RECOVERY = 0.62, 0.96, 1.006
_DYING_TIME = 0.4  # s in which a swing that is no longer fed has begun to die
_EASE_IN, _SETTLING = 0.5, 0.4  # s; until it has settled, its legs may still touch
# A heading that is 20° out gives a spiral that widens slowly, and would be found too high up to stop.
_MOST_TURN = math.radians(14)
_SURE = 2.5  # σ
_SURE_AT_LAST = 2.7  # σ from none at all, once time is up
_RATE_AGE = 0.012  # s; a rate from two attitudes is of the time between them, and the estimator holds each a while
_RATE_AGE_DOUBT = 0.007  # s
_LEAST_TO_BLAME = 3.2  # s; until then, the slide that an offset weight gives at lift-off can pass for a fault
_VAGUE = math.radians(20)  # σ of a fit that says nothing
# Of a match of the rates: noise alone leaves up to this misfit, and a fault must explain this much more of it.
_SOUND_MISFIT, _BETTER, _NOISE_MISFIT = 0.3, 0.6, 0.02
_QUICKEST_SPIRAL = 22.0  # rad/s; no fault of the poses gives a quicker swing, and the gyro is logged too slowly for one

_Samples = list[tuple[float, float, float]]


def _add(samples: _Samples, t: float, x: float, y: float) -> None:
    if not samples or t > samples[-1][0]:
        samples.append((t, x, y))


class Rocking:
    def __init__(self, pilot: Pilot, max_delay: float) -> None:
        self._pilot, self._max_delay, self._began = pilot, max_delay, math.inf
        self._push = self._first_push = _PUSH * _PUSH_SHARES.get(pilot.report.controller or "", 1.0)
        self._fed_at = math.inf
        self._gyro: _Samples = []
        self._own_rates: _Samples = []
        self._places: _Samples = []
        self._attitudes: list[tuple[float, Quat]] = []
        self._sharpest: RockingFit | None = None

    @property
    def eased_off(self) -> bool:
        """Any swing that is left is then the vehicle's own."""
        return self._pilot.now - self._fed_at > _DYING_TIME

    def rock(self) -> None:
        self._began = min(self._began, self._pilot.now)
        pilot, elapsed = self._pilot, self._pilot.now - self._began
        too_brisk = elapsed > _SETTLING and pilot.swing.size > _ENOUGH and not pilot.swing.buzzing
        self._push = self._push * _EASE_OFF if too_brisk else min(self._push * _RECOVERY, self._first_push)
        if self._push > self._first_push / 2:
            self._fed_at = pilot.now
        push = self._push * min(elapsed / _EASE_IN, 1.0) * math.sin(math.tau * FREQUENCY * elapsed)
        pilot.rocking = (push, 0.0, 0.0)

    def record(self) -> None:
        pilot = self._pilot
        track, sensors, telemetry = pilot.body.track, pilot.report.sensors, pilot.report.telemetry
        if not (track and sensors and telemetry):
            return
        _add(self._gyro, sensors.t, *sensors.gyro[:2])
        _add(self._own_rates, telemetry.t - _RATE_AGE, *pilot.swing.rate)
        _add(self._places, track.t, *rotate(from_yaw(-pilot.guide.yaw), sub(track.position, pilot.home))[:2])
        if track.attitude and (not self._attitudes or track.attitude_t > self._attitudes[-1][0]):
            self._attitudes.append((track.attitude_t, track.attitude))

    def verdict(self, *, final: bool) -> tuple[bool, str | None]:
        """Whether it is known yet, and what is wrong with the poses."""
        # A spiral that has begun to widen blurs the later fits.
        early = not final and self._pilot.now - self._began < _LEAST_TO_BLAME
        fits = filter(None, (self._fit(), self._sharpest))
        fit = min(fits, key=lambda one: one.turn_sigma, default=None)
        self._sharpest = None if early else fit
        if fit is None or fit.turn_sigma > _VAGUE:
            return final, None
        doubt = fit.turn_sigma
        if abs(fit.turn) > (max(_MOST_TURN, _SURE_AT_LAST * doubt) if final else _MOST_TURN + _SURE * doubt):
            return (False, None) if early else (True, causes.turned(self._pilot, fit.turn))
        if fit.lag > self._max_delay + _SURE * fit.lag_sigma + _RATE_AGE_DOUBT * self._pilot.on_pid:
            return (False, None) if early else (True, self._late(fit.lag))
        sound_heading = abs(fit.turn) + _SURE * fit.turn_sigma < _MOST_TURN
        return final or (sound_heading and fit.lag + _SURE * fit.lag_sigma < self._max_delay), None

    def blame(self) -> str | None:
        """Of a vehicle that swings or slides: what is wrong with its poses, since they make a sound one do that."""
        if self._pilot.swing.frequency > _QUICKEST_SPIRAL:
            return self.verdict(final=False)[1]
        match = match_turning(self._gyro, self._attitudes, self._max_delay)
        if match is None:
            return self.verdict(final=True)[1] or (causes.turned(self._pilot) if self._attitudes else None)
        if match.as_late < min(_BETTER * match.as_sound, match.as_turned, _SOUND_MISFIT):
            return self._late(match.lag)
        if match.as_sound > _SOUND_MISFIT or match.as_turned < _BETTER * match.as_sound - _NOISE_MISFIT:
            return causes.turned(self._pilot)
        return self.verdict(final=True)[1]

    def _fit(self) -> RockingFit | None:
        # The gyro is logged too slowly to follow PID's jitter. The attitude does, though mocap has a small part in it.
        rates, places = (
            [sample for sample in samples if sample[0] > self._began + _SETTLING]
            for samples in (self._own_rates if self._pilot.on_pid else self._gyro, self._places)
        )
        return fit_rocking(rates, places, FREQUENCY)

    def _late(self, lag: float) -> str:
        self._pilot.pose_lag = self._pilot.lag_at_hop = Lag(lag, certain=True, beyond_doubt=False)
        return causes.late_poses(lag)
