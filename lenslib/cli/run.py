"""Run one chapter with your parameters, leaving a notebook and a web page."""

import argparse

from lenslib.cli.options import add_folder_options, add_parameter_options
from lenslib.parameters import collect
from lenslib.publish import require_book_extra
from lenslib.publish.chapters import find_chapter


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "notebook", metavar="NOTEBOOK", help="a chapter's name, such as results, or an .ipynb file"
    )
    add_parameter_options(parser)
    add_folder_options(parser)


def run(args: argparse.Namespace) -> int:
    require_book_extra()
    from lenslib.publish.page import publish_page

    chapter = find_chapter(args.notebook)
    values = collect(args.file, args.pairs, chapter.defaults)
    for path in publish_page(chapter, values, args.output, args.force):
        print(f"Wrote {path}")
    return 0
