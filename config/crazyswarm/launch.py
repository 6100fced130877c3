"""The first Crazyswarm keeps its motion-capture system, and the params of all vehicles, in a launch file."""

import re
from pathlib import Path
from textwrap import dedent
from xml.etree import ElementTree

from yaml import MappingNode, Node, ScalarNode

from config.crazyswarm.branch import Branch
from config.crazyswarm.folder import launch_files
from config.crazyswarm.imported import Imported
from config.crazyswarm.reading import Reader
from config.yaml_tree import MOST_CHARACTERS, folded
from host.errors import InputError
from host.text import read_text

_SERVER = "crazyswarm_server"
_ARGUMENT = re.compile(r"\$\(arg +(\w+) *\)")
_COMMENT = re.compile(r"<!--.*?(-->|\Z)", re.DOTALL)
_LONGEST_ARGUMENT = 300  # characters; a host's name has at most 253
_TEXT = "tag:yaml.org,2002:str"


def read_launch(folder: Path, reader: Reader, imported: Imported) -> Branch:
    """The server's parameters. Without them the vehicles can still be imported, so a fault is only noted."""
    for path in launch_files(folder):
        try:
            if (text := _server_parameters(read_text(path, MOST_CHARACTERS))) is not None:
                return reader.parse(text, path)
        except (InputError, ElementTree.ParseError) as fault:
            imported.note("mocap.backend", f"{path} could not be read: {str(fault).rstrip('.')}.")
            # Another launch file may be for another room.
            break
    return Branch("launch", None)


def mocap_in(launch: Branch) -> Branch:
    """Under the names that Crazyswarm2 uses. Older launch files have one set of names for each system."""
    system = folded(launch["motion_capture_type"].text)
    names = {
        "type": ("motion_capture_type",),
        "hostname": ("motion_capture_host_name", f"{system}_host_name", f"{system}_server_ip"),
        "interface_ip": ("motion_capture_interface_ip", f"{system}_local_ip"),
        "port": (f"{system}_base_port",),
    }
    found: list[tuple[Node, Node]] = []
    for ours, theirs in names.items():
        if given := next((launch[name].node for name in theirs if launch[name].text), None):
            found.append((ScalarNode(_TEXT, ours), given))
    return Branch(launch.name, MappingNode("tag:yaml.org,2002:map", found) if found else None)


def _server_parameters(text: str) -> str | None:
    """As YAML, on the lines that they have in the file. None if it does not start the server."""
    # People nest comments and put -- in them, which XML forbids.
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text.replace("\r\n", "\n"))
    if _SERVER not in text:
        return None
    if "<!DOCTYPE" in text:
        raise InputError("a launch file has no DOCTYPE. Remove it")
    launch = ElementTree.fromstring(text.lstrip())
    server = next((node for node in launch.iter("node") if node.get("type") == _SERVER), None)
    if server is None:
        return None
    blocks = [block.text for block in server.iter("rosparam") if block.text and block.text.strip()]
    lines_before = text.count("\n", 0, max(text.find(blocks[0]), 0)) if blocks else 0
    singles = [f"{param.get('name')}: '{param.get('value', '')}'" for param in server.iter("param")]
    parameters = "\n" * lines_before + "\n".join([*map(dedent, blocks), *singles])
    arguments = {arg.get("name"): arg.get("value") or arg.get("default") or "" for arg in launch.iter("arg")}
    return _ARGUMENT.sub(lambda used: arguments.get(used[1], "")[:_LONGEST_ARGUMENT], parameters)
