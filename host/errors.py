"""The error for anything a user gave that cannot be used."""


class InputError(Exception):
    """Its message names the cause and the fix, and is shown without a traceback."""
