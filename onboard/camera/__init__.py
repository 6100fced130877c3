"""The camera's side of the vehicle."""

from onboard.camera.opencv import require_opencv

# Here, because the other modules would fail on an old OpenCV as they are imported, and not say why.
require_opencv()
