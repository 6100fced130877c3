"""Whether one vehicle can carry the other."""

from config.presets import CHEAPEST_PAIR
from config.settings import Config
from config.vehicles import GRAVITY, pair_inertia

_MOST_INERTIA_RATIO = 4.0  # the app refuses more, and a stock controller would be too weak for it


def thrust_margins(config: Config) -> dict[str, float]:
    """Full thrust over weight, for each thing that is to fly."""
    if alone := config.mission.alone:
        return {f"the {alone} vehicle": 1 / getattr(config, alone).hover_share}
    pair = 4 * config.active.max_thrust / ((config.active.mass + config.passive.mass) * GRAVITY)
    return {"the pair": pair, "the passive vehicle": 1 / config.passive.hover_share}


def why_unfit(config: Config) -> str | None:
    """With what would work."""
    active, passive, least = config.active, config.passive, config.safety.thrust_margin
    what, margin = min(thrust_margins(config).items(), key=lambda item: item[1])
    if margin < least:
        role = "passive" if "passive" in what else "active"
        most_mass = 4 * (thrust := getattr(config, role).max_thrust) / (least * GRAVITY)
        lighter = f"at most {most_mass * 1000:.0f} g{' for the two together' * (what == 'the pair')}"
        return (
            f"thrust over weight is {margin:.2f} for {what}, under safety.thrust_margin {least:g}. Lighten the load: "
            f"it needs {lighter}, or {role}.max_thrust of {thrust * least / margin:.3g} N. "
            f"A pair that works is {CHEAPEST_PAIR}"
        )
    ratio = max(docked / own for docked, own in zip(pair_inertia(active, passive), active.inertia, strict=True))
    if ratio >= _MOST_INERTIA_RATIO and not config.mission.alone:
        return (
            f"docked, the active vehicle would have {ratio:.1f} times its own inertia, and can steer "
            f"{_MOST_INERTIA_RATIO:g}. Lower the platform and shorten the legs, or take a larger active vehicle. "
            f"A pair that works is {CHEAPEST_PAIR}"
        )
    return None
