"""The command line that gives a picture's result again."""

import os
import shlex
import subprocess

from deblur.batch._options import FileOptions
from deblur.batch._outcome import Outcome

_MOST_WORDS = 24  # for a whole run, which every picture's entry repeats
_VALUES = "kernel_size", "strength", "model", "method", "seed", "quality", "max_megapixels"


def command_for(outcome: Outcome, options: FileOptions) -> str:
    """Without an amount or a candidate. It is empty where no command can give the kernel.

    Its paths are absolute, so that none passes for an option or a command.
    """
    unnamed = options.kernel is not None and options.kernel_name is None
    if unnamed or outcome.output is None or len(options.whole_run) > _MOST_WORDS:
        return ""
    usual, files = FileOptions(), (outcome.input.absolute(), "-o", outcome.output.absolute())
    words: list[object] = ["deblur", *(options.whole_run or files)]
    for name in _VALUES:
        if (value := getattr(options, name)) != getattr(usual, name):
            words += ["--" + name.replace("_", "-"), value]
    if options.region is not None:
        words += ["--region", ",".join(str(round(each)) for each in options.region)]
    if options.voxel_size is not None:
        words += ["--voxel-size", ",".join(map(str, options.voxel_size))]
    flags = {
        "--shared-kernel": options.shared_kernel or options.whole_run,
        "--partial": options.partial,
        "--printed": options.printed,
        "--linear": options.linear,
        "--no-linear": options.linear is False,
    }
    words += [flag for flag, given in flags.items() if given]
    words += ["--kernel", options.kernel_name] * (options.kernel is not None)
    if os.name == "nt":
        return subprocess.list2cmdline(map(str, words))
    return " ".join(_quote(str(word)) for word in words)


def _quote(word: str) -> str:
    """What a page cannot show, or a clipboard keep, is spelt out as bytes."""
    if word.isprintable():
        return shlex.quote(word)
    return (
        "$'"
        + "".join(chr(n) if bytes([n]).isalnum() else f"\\x{n:02x}" for n in os.fsencode(word))
        + "'"
    )
