"""The settings' way in to `host.tidy`."""

from host.tidy import tidy, without_title

__all__ = ["tidy", "without_title"]
