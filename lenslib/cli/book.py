"""Run every chapter with your parameters and build the whole book."""

import argparse
from pathlib import Path

from lenslib.cli.options import add_folder_options, add_parameter_options
from lenslib.core.errors import InputError
from lenslib.parameters import collect
from lenslib.publish import require_book_extra
from lenslib.publish.chapters import list_chapters


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_parameter_options(parser)
    add_folder_options(parser)
    parser.add_argument(
        "--stored", action="store_true", help="run nothing: show the outputs stored in the chapters"
    )
    parser.add_argument(
        "--pyodide",
        type=Path,
        metavar="DIR",
        help="copy Pyodide from DIR, so that the site runs Python with no network",
    )


def run(args: argparse.Namespace) -> int:
    require_book_extra()
    from lenslib.publish.book import publish_book

    if args.stored and (args.file or args.pairs):
        raise InputError("--stored runs nothing, so it takes no parameters; leave it out")
    chapters = [] if args.stored else list_chapters()
    allowed = dict.fromkeys(name for chapter in chapters for name in chapter.defaults)
    values = collect(args.file, args.pairs, allowed)
    front_page = publish_book(chapters, values, args.output, args.force, args.pyodide)
    print(f"Wrote {front_page}")
    return 0
