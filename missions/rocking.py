"""Rocks a vehicle on the spot, and finds from that whether its poses are turned or late."""

import math

from estimation.pose_lag import Lag
from estimation.rocking_fit import RockingFit, fit_rocking
from estimation.rotations import Quat, from_yaw, rotate, sub
from estimation.turning_match import match_turning
from missions import causes
from missions.pilot import Pilot

FREQUENCY = 2.0  # Hz of the rocking; assumed
_PUSH = 0.55  # m/s²; it gives about 3° of tilt and 3 mm of travel
_PUSH_SHARES = {"Lee": 0.6, "PID": 1.4}
"""Factors on the push. Lee is lightly damped near this frequency, and PID follows less than half of it."""
_ENOUGH = 0.62
"""rad/s RMS, above which the push shrinks, since a sluggish vehicle resonates; chosen in simulated flights."""
_EASE_OFF = 0.96  # factor on the push for each tick above that rate; chosen in simulated flights
_RECOVERY = 1.006  # factor on the push for each tick below it; assumed
_DYING_TIME = 0.4  # s in which a swing that is no longer fed has begun to die
_EASE_IN = 0.5  # s over which the push grows to its full size; one period
_SETTLING = 0.4  # s at the start that are left out of the fit, since the legs may still touch the floor
_MOST_TURN = math.radians(14)
"""rad of error in the heading. An error of 20° gives a spiral that widens slowly, and would be found too high up to
stop the vehicle."""
_SURE = 2.5  # σ by which a fit must clear a limit, either way, for an early verdict; assumed
_SURE_AT_LAST = 2.7  # σ by which a turn must differ from none at all, once time is up; assumed
_RATE_AGE = 0.012
"""s by which a rate that is taken from two attitudes is late. It belongs to the time between them, and the estimator
holds each attitude for a while."""
_RATE_AGE_DOUBT = 0.007  # s by which that age may be wrong; assumed
_LEAST_TO_BLAME = 3.2  # s; until then, the slide that an offset weight gives at lift-off can pass for a fault
_VAGUE = math.radians(20)  # rad; a fit whose turn has a larger σ says nothing
_SOUND_MISFIT = 0.3  # the most misfit that noise alone leaves between the two rates; 1 is for unrelated motions
_BETTER = 0.6  # a fault is blamed only if allowing for it leaves under this share of the misfit; assumed
_NOISE_MISFIT = 0.02  # of misfit that a turned body must explain on top of that, as noise can; assumed
_QUICKEST_SPIRAL = 22.0
"""rad/s of frequency. No fault of the poses gives a quicker swing, and the gyro is logged too slowly to follow one."""

_Samples = list[tuple[float, float, float]]


def _add(samples: _Samples, t: float, x: float, y: float) -> None:
    if not samples or t > samples[-1][0]:
        samples.append((t, x, y))


class Rocking:
    """An identification test: it excites a sine in tilt, and fits the heading error and the delay of the poses."""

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
        """Whether the push has been eased off for so long that any swing that is left is the vehicle's own."""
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
        """Returns whether the verdict is known yet, and what is wrong with the poses, if anything."""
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
        age_doubt = _RATE_AGE_DOUBT if self._pilot.on_pid else 0.0
        if fit.lag > self._max_delay + _SURE * fit.lag_sigma + age_doubt:
            return (False, None) if early else (True, self._late(fit.lag))
        sound_heading = abs(fit.turn) + _SURE * fit.turn_sigma < _MOST_TURN
        return final or (sound_heading and fit.lag + _SURE * fit.lag_sigma < self._max_delay), None

    def blame(self) -> str | None:
        """What is wrong with the poses of a vehicle that swings or slides, or None if they are not the cause."""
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
