"""What we tell users when something is wrong."""


class UserError(Exception):
    """A mistake that the user can mend. The message names the cause, then the remedy.

    Commands and scripts show it without a traceback and exit with status 2.
    """


class DataWarning(UserWarning):
    """Part of a file or stream was unusable, and the rest is being used."""
