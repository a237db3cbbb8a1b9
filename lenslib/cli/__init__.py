"""The ``lenslib`` command: one module for each subcommand."""

import argparse
import importlib
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any, NoReturn

from lenslib.errors import InputError
from lenslib.publish import PublishError

SUBCOMMANDS = ("solve", "sweep", "run", "book")


class Parser(argparse.ArgumentParser):
    """A parser that raises `InputError` and takes ``-1e2`` or ``-10,0,10`` as a value."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # Before Python 3.14, argparse takes only plain decimals for negative numbers.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    parser = Parser(prog="lenslib", description="Beam selection for a lens-array uplink.")
    parser.add_argument("--version", action="version", version=f"lenslib {version('lenslib')}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in SUBCOMMANDS:
        module = importlib.import_module(f"lenslib.cli.{name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        module.add_arguments(subparser)
        subparser.set_defaults(run_subcommand=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            args = build_parser().parse_args(argv)
            status: int = args.run_subcommand(args)
            sys.stdout.flush()
            return status
    except BrokenPipeError:
        # The reader has left, as `head` does; keep the flush at exit from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except InputError as error:
        _report("error", error)
        return 2
    except PublishError as error:
        _report("error", error)
        return 1
    except OSError as error:
        _report("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 2
    except KeyboardInterrupt:
        return 130


def _show_warning(message: Warning | str, *_origin: object, **_options: object) -> None:
    _report("warning", message)


def _report(kind: str, message: object) -> None:
    print(f"lenslib: {kind}:", *str(message).splitlines(), file=sys.stderr)
