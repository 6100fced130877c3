"""A vehicle's clock, against the station's."""

_DRIFT = 2e-4  # s a second; faster than any crystal drifts, so the offset follows, and too slow to hide a delay
_JUMP = 2.0  # s by which a stamp must be out to count as a restart of the clock; assumed


def _signed(ms: float, bits: int) -> float:
    """A difference of two wrapping stamps, in seconds."""
    half = 1 << bits - 1
    return ((ms + half) % (2 * half) - half) / 1000


def has_jumped(advance_ms: int, bits: int, elapsed: float) -> bool:
    """Whether a clock has gone back, or on by more than the time that has passed. A packet's delay can do neither."""
    return not -_JUMP < _signed(advance_ms, bits) < elapsed + _JUMP


class VehicleClock:
    """A clock synchroniser. The quickest packet sets the offset, so one that waited in a queue shows its real age."""

    def __init__(self) -> None:
        self._offset: float | None = None
        self._heard_at = 0.0

    def to_station(self, stamp_ms: int, bits: int, arrival: float) -> float:
        """When a packet with this wrapping stamp was made."""
        if self._offset is None:
            offset = arrival - stamp_ms / 1000
        else:
            offset = self._offset + _DRIFT * (arrival - self._heard_at)
        waited = _signed((arrival - offset) * 1000 - stamp_ms, bits)
        self._offset, self._heard_at = offset + min(waited, 0.0), arrival
        return arrival - max(waited, 0.0)

    def to_vehicle_ms(self, t: float) -> int | None:
        return None if self._offset is None else round((t - self._offset) * 1000)

    @property
    def known(self) -> bool:
        return self._offset is not None
