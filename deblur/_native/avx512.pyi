from deblur._native.portable import *  # noqa: F403
