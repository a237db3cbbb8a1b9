"""The link that opens a chapter in the browser, and what a reader should know before it.

The sizes and times come from times.json, which benchmarks/browser.py measures.
"""

import json
from html import escape
from pathlib import Path
from urllib.parse import quote

MEASURED = json.loads(Path(__file__).with_name("times.json").read_bytes())
TABLE_MARKER = "<!-- times in the browser -->"
MINUTE = 60  # seconds


def roughly(seconds: float) -> str:
    """Return a time as a person would give it."""
    if seconds <= MINUTE:
        return f"{max(5 * round(seconds / 5), 5)} seconds"
    minutes = round(2 * seconds / MINUTE) / 2
    return "a minute" if minutes == 1 else f"{minutes:g} minutes"


def cost(chapter: str) -> str:
    """Say how much is downloaded, and how long the chapter takes."""
    download = f"The first visit downloads about {MEASURED['megabytes']} MB"
    times = MEASURED["chapters"].get(chapter)
    if times is None:
        return f"{download}."
    duration = roughly(times["browser"])
    text = f"{download}. Once Python has started, the chapter takes about {duration}."
    if quick := times.get("quick"):
        setting = f"<code>drops = {quick['drops']}</code>"
        text += f" With {setting}, a run takes about {roughly(quick['browser'])}."
    return text


def link(chapter: str, root: str) -> str:
    """Return the link's markup, for a page that lies `root` below the top of the site."""
    address = escape(f"{root}lite/lab/index.html?path={quote(chapter)}.ipynb")
    return (
        f'<p class="launch"><a href="{address}">Run in your browser</a> '
        f'<span class="launch-cost">{cost(chapter)}</span>'
        '<span class="launch-needs-server">This needs a web server, and you opened the '
        "book from the disk. Run <code>make serve</code> in lenslib’s folder, or "
        "<code>python -m http.server</code> in the book’s, and open the address that it "
        "prints.</span></p>"
    )


def table_of_times() -> str:
    """Return each chapter's seconds on one core and in the browser, in Markdown."""
    rows = ["| Chapter | One core, s | Browser, s | Ratio |", "|:--|--:|--:|--:|"]
    for name, times in MEASURED["chapters"].items():
        native, browser = times["native"], times["browser"]
        rows.append(
            f"| {name} | {native:.1f} | {browser:.1f} | {browser / native:.1f} |"
        )
    return "\n".join(rows)
