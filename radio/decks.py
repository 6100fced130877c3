"""Expansion decks that a flight cannot have, by the `deck.*` params that say what is fitted."""

from collections.abc import Mapping

PARAM_GROUP = "deck."
APP_UART_PARAM = "dock.uart"
"""The param that says on which UART the app reads the camera. An app that lacks it uses UART1."""
_RANGING = {"bcFlow": "Flow", "bcFlow2": "Flow v2", "bcZRanger": "Z-ranger", "bcZRanger2": "Z-ranger v2"}
_ON_UART = {
    1: {"bcLighthouse4": "Lighthouse", "bcLoco": "Loco", "bcDWM1000": "Loco", "bcGTGPS": "GPS", "bcCam": "camera"},
    2: {"bcAI": "AI", "bcBuzzer": "Buzzer", "bcBigQuad": "BigQuad", "bcFlapperDeck": "Flapper"},
}


def _fitted(params: Mapping[str, float], among: Mapping[str, str]) -> str | None:
    return next((name for param, name in among.items() if params.get(PARAM_GROUP + param)), None)


def deck_trouble(params: Mapping[str, float], *, has_app: bool, is_dropped: bool) -> str | None:
    if is_dropped and (deck := _fitted(params, _RANGING)):
        return (
            f"its {deck} deck would take the other vehicle's platform for the floor, and spoil its height. "
            "Take the deck off, and restart the vehicle"
        )
    uart = 2 if params.get(APP_UART_PARAM) == 2 else 1
    if has_app and (deck := _fitted(params, _ON_UART[uart])):
        other = 3 - uart
        way_out = "" if _fitted(params, _ON_UART[other]) else f", or build the app with DOCK_CAMERA_UART={other}"
        return (
            f"its {deck} deck uses the pins of UART{uart}, where the app reads the camera. Take the deck off{way_out}"
        )
    return None
