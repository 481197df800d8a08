"""The one kind of error that is the caller's to mend."""


class InputError(ValueError):
    """Bad input. The message is one line that gives the cause and the remedy."""
