"""Names for the arrays that pass through OpenCV."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Picture = NDArray[Any]
    """Rows of 8-bit grey."""
    Array = NDArray[Any]
else:
    # A camera's own NumPy may be older than numpy.typing.
    Picture = Array = np.ndarray
