"""Why an agent or a lab does not start."""


class StartError(Exception):
    """The message names the cause, in words that a user can act on."""
