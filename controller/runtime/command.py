"""Exit status and error messages, as both commands give them."""

import io
import os
import sys
from collections.abc import Callable

from controller.errors import InputError

BAD_INPUT = 2

_INTERNAL_ERROR, _INTERRUPTED, _BROKEN_PIPE = 70, 130, 141


def run_command(program: str, command: Callable[[], int], debug: bool) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not fail on a cp1252 console
    if debug:
        return command()
    try:
        status = command()
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except KeyboardInterrupt:
        return _INTERRUPTED
    except (InputError, OSError) as error:
        print(f"{program}: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except Exception as error:
        print(
            f"{program}: internal error: {error!r}. Run again with --debug, and report it.", file=sys.stderr
        )
        return _INTERNAL_ERROR
    return status
