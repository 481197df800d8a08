"""The line that a header gets, where its format has a place for what was done to the pixels."""

from deblur import __version__

HISTORY = f"Deconvolved by deblur {__version__}"
