"""The `deblur` command. It parses, calls the library and prints.

Each command imports numerics only once it runs, so that `--help` is instant.
"""

import atexit
import gc
import os
import sys
from importlib import import_module

import typer

from deblur import InputError

from ._console import quieten_decoders, say
from ._help import Command

_COMMANDS = ("basis", "compare", "inspect", "merge")


def main(arguments: list[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if arguments is None:
        arguments = sys.argv[1:]
        _spare_the_collector()
        _open_closed_streams()
    name, module = "deblur", "photo"
    if arguments and arguments[0] in _COMMANDS:
        module, *arguments = arguments
        name += f" {module}"
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    command = import_module(f"{__name__}.{module}")
    settings = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
    epilog = getattr(command, "EPILOG", None)
    app.command(cls=Command, epilog=epilog, context_settings=settings)(command.run)
    # The work has its own threads, and BLAS takes long to start its.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    quieten_decoders()
    try:
        return int(app(arguments or ["--help"], prog_name=name, standalone_mode=False) or 0)
    except InputError as error:
        return _fail(str(error), 1)
    except BrokenPipeError:  # the reader has had enough
        return 141
    except MemoryError:
        return _fail("out of memory; try a smaller input, or fewer threads", 1)
    except typer.TyperException as error:
        cause = getattr(error, "format_message", error.__str__)().rstrip(".")
        return _fail(f"{cause}; see {name} --help", 2)
    except (KeyboardInterrupt, typer.Abort):
        return 130


def _spare_the_collector() -> None:
    """Searching the modules for garbage, as they load and at exit, is a seventh of a short run."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


def _open_closed_streams() -> None:
    """Or the next file to be opened would take a stream's place, and get a library's remarks."""
    for _ in range([sys.stdin, sys.stdout, sys.stderr].count(None)):
        os.open(os.devnull, os.O_RDWR)


def _fail(message: str, status: int) -> int:
    say(f"deblur: {message}", error=True)
    return status
