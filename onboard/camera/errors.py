"""The camera program's one error. It does not import the ground station's, so that this folder stands alone."""


class CameraError(Exception):
    """Its message names the cause and the fix."""
