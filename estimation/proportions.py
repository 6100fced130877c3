"""How sure a success rate is."""

from scipy.special import betaincinv

_TAIL = 0.025  # the probability on each side of a 95 % interval


def success_interval(successes: int, runs: int) -> tuple[float, float]:
    """Clopper and Pearson's exact 95 % interval, which stays honest when every run succeeds."""
    low = betaincinv(successes, runs - successes + 1, _TAIL) if successes else 0.0
    high = betaincinv(successes + 1, runs - successes, 1 - _TAIL) if successes < runs else 1.0
    return float(low), float(high)
