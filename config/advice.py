"""What a lab should know about a valid config before it flies on it."""

from collections.abc import Collection, Iterator

from config.commented import MARK, left_to_check
from config.settings import Config


def advise(config: Config, known: Collection[str] = ()) -> Iterator[tuple[str, str]]:
    """Each remark, after the setting that it concerns. Settings that are `known` are the lab's own."""
    unchecked = [key for key in left_to_check(config) if key not in known]
    for role, vehicle in (("active", config.active), ("passive", config.passive)):
        if f"{role}.mass" in unchecked:
            note = f"{vehicle.mass:g} kg is the default, the paper's vehicle and NOT yours. Weigh yours before it flies"
            yield f"{role}.mass", f"{note}, and correct its other lines marked {MARK}."
    yield from _radios(config)
    if unread := config.mocap.unread_options:
        yield "mocap.options", f"{unread}."
    if config.names_vehicles and config.is_simulated:
        yield "active.uri", "Both URIs are UDP on this computer, so they reach a simulator and no real vehicle."


def _radios(config: Config) -> Iterator[tuple[str, str]]:
    active, passive = config.active.uri or "", config.passive.uri or ""
    if not (active.startswith("radio://") and passive.startswith("radio://")):
        return
    (dongle, channel), (other_dongle, other_channel) = (uri.split("?")[0].split("/")[2:4] for uri in (active, passive))
    need = "cfdock needs one Crazyradio for each vehicle for its full rates."
    if dongle == other_dongle:
        second = passive.replace(f"//{dongle}/", "//0/" if dongle == "1" else "//1/", 1)
        yield "passive.uri", f"Both vehicles share dongle {dongle}. {need} Plug in a second, and write {second}."
    else:
        yield "passive.uri", f"{need} Plug in dongles {dongle} and {other_dongle}."
    if int(channel) == int(other_channel):
        yield "passive.uri", f"Both are on channel {channel}, where two dongles collide. Move one with cfclient."
