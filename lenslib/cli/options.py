"""Options that several subcommands share."""

import argparse
from pathlib import Path


class _Once(argparse.Action):
    """Store a value, but refuse a second one rather than drop the first."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        if getattr(namespace, self.dest) is not None:
            parser.error(f"{option_string} is given twice")
        setattr(namespace, self.dest, values)


def add_parameter_options(parser: argparse.ArgumentParser) -> None:
    """Add ``-f`` and ``-p``, stored as ``file`` and ``pairs`` for `lenslib.parameters.collect`."""
    parser.add_argument(
        "-f", "--file", type=Path, action=_Once, help="a YAML or JSON file of parameters"
    )
    parser.add_argument(
        "-p",
        "--parameter",
        dest="pairs",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set one parameter, overriding the file; may be repeated",
    )


def add_folder_options(parser: argparse.ArgumentParser) -> None:
    """Add ``-o`` and ``--force`` for a command that fills a folder."""
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("lenslib-output"),
        metavar="DIR",
        help="folder to write to (default: %(default)s)",
    )
    parser.add_argument("--force", action="store_true", help="overwrite earlier results in DIR")
