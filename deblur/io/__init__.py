"""Files to arrays and back. Private: the command and `deblur.batch` are its users."""
