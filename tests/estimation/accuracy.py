"""The core's RMS error over the plain filter's, on many recordings. Run: python -m tests.estimation.accuracy"""

import numpy as np

from estimation.errors import SETTLING_TIME
from estimation.sensor_file import T
from tests.estimation.plain_filter import plain_positions
from tests.estimation.recordings import WILD, approach, distances, replayed, spoilt

CLEAN_LIMIT, WILD_LIMIT, WILD_SHARE = 1.1, 1.25, 0.08


def _rms(positions, rows):
    return np.sqrt(np.mean(distances(positions, rows)[rows[:, T] >= rows[0, T] + SETTLING_TIME] ** 2))


def ratios(recordings, noise):
    """For each recording, as it is and with wild detections. The plain filter always gets it as it is."""
    plain = [_rms(*pair) for pair in zip(plain_positions(recordings, noise), recordings, strict=True)]
    wild = [spoilt(rows, WILD[i % len(WILD)], share=WILD_SHARE, seed=i) for i, rows in enumerate(recordings)]
    return [np.divide([_rms(replayed(r, noise)["position"], r) for r in batch], plain) for batch in (recordings, wild)]


def main():
    for noise in ("typical", "paper"):
        for name, options in {"500 Hz": {}, "100 Hz": {"rate": 100}, "500 Hz, 90 ms late": {"delay": 0.09}}.items():
            both = ratios([approach(seed, noise, **options) for seed in range(1000, 1100)], noise)
            cells = [
                f"mean {each.mean():.2f}, worst {each.max():.2f}, {(each > limit).sum()} over {limit}"
                for each, limit in zip(both, (CLEAN_LIMIT, WILD_LIMIT), strict=True)
            ]
            print(f"{noise}, {name}: {cells[0]}; wild: {cells[1]}", flush=True)


if __name__ == "__main__":
    main()
