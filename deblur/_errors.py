"""The errors that are the caller's to mend."""


class InputError(ValueError):
    """Bad input. The message is one line that gives the cause and the remedy."""


class NoPictureError(InputError):
    """A sound file that holds something else, such as a dose map. A folder's run passes over it."""
