"""What a script may catch."""


class Error(Exception):
    """Any error of cfdock's. Its message says why."""


class InputError(Error, ValueError):
    """A file, a setting or an argument cannot be used. Nothing was changed."""


class Refused(Error):
    """The step was not begun. The flight goes on, and the script may try something else."""


class Aborted(Error):
    """The flight ended before the step did, and is now over. `Flight.outcome` says how."""
