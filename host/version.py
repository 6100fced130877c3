"""The versions of cfdock and its libraries."""

import tomllib
from importlib import metadata

from host.processes import ROOT


def version_of(package: str) -> str | None:
    """None if it is not installed. A checkout of cfdock knows its own, as on the camera's board."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        project = ROOT / "pyproject.toml"
        if package == "cfdock" and project.exists():
            return str(tomllib.loads(project.read_text(encoding="utf-8"))["project"]["version"])
        return None
