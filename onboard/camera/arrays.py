"""Names for the arrays that pass through OpenCV."""

from typing import Any

from numpy.typing import NDArray

Picture = NDArray[Any]
"""Rows of 8-bit grey."""
Array = NDArray[Any]
