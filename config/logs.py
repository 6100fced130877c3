"""Where flight logs go."""

import os
import sys
from pathlib import Path
from typing import Annotated

from pydantic import Field

from config.base import Section


class Logs(Section):
    """Every flight is recorded."""

    folder: Annotated[str, Field(pattern=r"^[^\x00]+$")] | None = None
    """The folder for flight logs. By default `cfdock/logs` in the user's data folder, such as `~/.local/share`."""

    @property
    def path(self) -> Path:
        if self.folder:
            return Path(os.path.expanduser(self.folder)).absolute()
        data = os.environ.get("XDG_DATA_HOME", "")
        if not os.path.isabs(data):
            data = "~/Library/Application Support" if sys.platform == "darwin" else "~/.local/share"
        return Path(os.path.expanduser(data), "cfdock", "logs").absolute()
