"""A number for each word in a log, since PlotJuggler drops the strings of a JSON message.

Users' plots and scripts rest on these. A new word takes a new number, and none is ever changed or used again.
"""

from typing import Any, get_type_hints

from estimation.records import Load, Motors
from flightlog.channels import GivenCommand
from missions.snapshot import Arming, Command, Dock, EventKind, LinkState, Mode, Outcome, Phase, Response, Role

CODE_SUFFIX = "_code"
"""The code of the field `phase` is the field `phase_code`."""


def _numbered(words: str, first: int = 0) -> dict[str, int]:
    return {word: code for code, word in enumerate(words.split(), first)}


_CODES: dict[Any, dict[str, int]] = {
    Phase: _numbered("preflight takeoff approach align climb drop docked undock land"),
    Mode: _numbered("mocap onboard"),
    Outcome: _numbered("completed aborted killed refused"),
    LinkState: _numbered("connecting connected silent failed unused"),
    Arming: _numbered("disarmed armed flying tumbled crashed locked"),
    Response: _numbered("warn hold back_off abort descend stop", first=1),
    Motors: _numbered("untouched off idle fly kill"),
    Load: _numbered("own pair_on_contact pair"),
    get_type_hints(Dock)["sensing"]: _numbered("mocap vision"),
    EventKind: _numbered("phase mode command alert dock info console"),
    Role: _numbered("active passive"),
    Command: _numbered(
        "hand_check take_off approach onboard mocap dock survey undock land run abort kill hold resume nudge move set"
    ),
}


def coded_fields(record_kind: Any) -> dict[str, dict[str, int]]:
    """For each field of the record that holds one of a fixed set of words, the code of each word."""
    hints = get_type_hints(record_kind)
    if record_kind is GivenCommand:
        # Its name is plain text, so that a log with a later release's command still opens.
        hints["name"] = Command
    return {
        name: codes for name, hint in hints.items() for kind, codes in _CODES.items() if hint in (kind, kind | None)
    }
