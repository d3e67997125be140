"""The `multilattice` command: one module per subcommand, each with `configure` and `run`."""

import argparse
import errno
import functools
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from .. import _core
from . import (
    _ask,
    _eval,
    _export,
    _fit,
    _info,
    _init,
    _lattice,
    _nodes,
    _plan,
    _plot,
    _report,
    _run,
    _status,
    _tell,
)
from ._options import Signalled, UsageError, list_before, with_negative_values

_COMMANDS = {
    "init": _init,
    "run": _run,
    "ask": _ask,
    "tell": _tell,
    "status": _status,
    "report": _report,
    "plan": _plan,
    "nodes": _nodes,
    "fit": _fit,
    "eval": _eval,
    "export": _export,
    "info": _info,
    "plot": _plot,
    "lattice": _lattice,
}
# As a shell reports death by SIGINT and by SIGPIPE.
_INTERRUPTED, _CLOSED_PIPE = 130, 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def _parser() -> _Parser:
    # Abbreviations would break as soon as a flag is added.
    parser = _Parser(
        prog="multilattice",
        description="Fit a fast surrogate to any simulator. Start with init, run and report. "
        "If you know the frequencies: plan, nodes, (simulate), fit, eval.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"multilattice {_core.VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        module.configure(
            commands.add_parser(name, help=module.HELP, description=module.HELP, allow_abbrev=False)
        )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command and returns its exit code."""
    try:
        with warnings.catch_warnings():
            # Several statistics of one series may have the same doubt.
            warn_once = functools.cache(functools.partial(_say, "warning"))
            warnings.showwarning = lambda message, *_, **__: warn_once(str(message))
            _dispatch(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return _INTERRUPTED
    except Signalled as ending:
        _say("error", ending.args[1])
        return 128 + int(ending.args[0])
    except OSError as error:
        return _after_os_error(error)
    except MemoryError as error:
        _say("error", str(error) or "out of memory")
        return 1
    except (ValueError, TypeError, ImportError) as error:
        _say("error", error)
        return 2 if isinstance(error, UsageError) else 1
    return 0


def _after_os_error(error: OSError) -> int:
    """Says what went wrong, unless the reader of a pipe has left, and returns the exit code."""
    # Windows reports writing to a closed pipe as an invalid argument.
    is_invalid_write = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    is_closed = isinstance(error, BrokenPipeError) or is_invalid_write
    # Every write to a file names it in its errors, so a full disk without a name is standard output's.
    is_full = error.errno in (errno.ENOSPC, errno.EFBIG) and error.filename is None
    if is_closed or is_full:
        # Python flushes once more as it exits, and would complain then.
        with suppress(io.UnsupportedOperation), open(os.devnull, "wb") as sink:
            os.dup2(sink.fileno(), sys.stdout.fileno())
    if is_closed:
        return _CLOSED_PIPE
    name = "standard output" if is_full else error.filename
    _say("error", f"{name}: {error.strerror}" if name else error)
    return 1


def _dispatch(argv: Sequence[str]) -> None:
    try:
        arguments = _parser().parse_args(with_negative_values(argv))
    except SystemExit:
        # Only --help and --version come here, as `_Parser.error` does not exit.
        return
    try:
        _COMMANDS[arguments.command].run(arguments)
    except FileNotFoundError as error:
        if flag := list_before(error.filename, argv, arguments):
            error.strerror = f"{error.strerror}; if it belongs to {flag}, list with commas and no blanks"
        raise


def _say(kind: str, message: object) -> None:
    print(f"multilattice: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)
