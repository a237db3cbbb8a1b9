"""One figure style, in which every method keeps its colour and marker."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.legend import Legend
from matplotlib.patheffects import AbstractPathEffect

# Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = {
    "blue": "#0072B2",
    "orange": "#E69F00",
    "green": "#009E73",
    "red": "#D55E00",
    "purple": "#CC79A7",
    "sky": "#56B4E9",
    "grey": "#666666",
    "black": "#000000",
}

# Label, colour, marker and line. A dashed line with hollow markers is a variant of a method.
_LOOKS = {
    "upper-bound": ("Upper bound", "black", "", ":"),
    "optimal": ("Optimal", "black", "P", "-"),
    "search": ("Search", "purple", "*", "-"),
    "pdd": ("Our PDD", "blue", "o", "-"),
    "pdd:start=random": ("Our PDD, random start", "blue", "o", "--"),
    "pdd-paper": ("Paper's PDD", "sky", "s", "-"),
    "so": ("SO", "green", "^", "-"),
    "so:refine=1": ("SO and one step", "green", "^", "--"),
    "ia": ("IA", "orange", "v", "-"),
    "mrc-ao": ("MRC-AO, under MMSE-SIC", "red", "D", "--"),
    "mrc-ao under mrc": ("MRC-AO, under MRC", "red", "D", "-"),
}
# For a reader's methods: no built-in one has these. Five and six make 30 different pairs.
_OWN_COLOURS = ("#8C510A", "#5E3CC4", "#999933", "#A3124E", "#666666")
_OWN_MARKERS = ("X", "<", "p", ">", "h", "d")
_BAND_OPACITY = 0.18
_LEGIBLE_FONT, _SMALLEST_FONT = 8, 3  # points
_LEGEND_SHARE = 0.97  # of the figure's width; the rest allows for each format's rounding of text
_LEGEND_ID = "lenslib-legend"


def use_style(font_size: float = 11) -> None:
    """Set the book's figure style, with text of this many points.

    It replaces every earlier setting, those of a matplotlibrc too, so make your own changes after.
    """
    book = {
        "figure.figsize": (6.4, 3.8),
        "figure.dpi": 130,
        "figure.constrained_layout.use": True,
        "font.size": font_size,
        "legend.fontsize": font_size - 1,
        "legend.frameon": False,
        "axes.titlesize": font_size,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.prop_cycle": cycler(color=list(COLOURS.values())),
        "grid.color": "#e6e6e6",
        "lines.markersize": font_size / 2,
        # TrueType, since IEEE refuses the Type 3 fonts that are Matplotlib's default.
        "pdf.fonttype": 42,
        "ps.fonttype": 42,
    }
    matplotlib.style.use(["default", book])


def label(method: str) -> str:
    """Return a method's name in figures and tables."""
    return look(method)["label"]


def look(method: str) -> dict[str, Any]:
    """Return the keywords that draw a method with `Axes.plot`. Unknown methods are grey."""
    name, colour, marker, line = _LOOKS.get(method, (method, "grey", "X", "-"))
    face = "white" if line == "--" else COLOURS[colour]
    return {"label": name, "color": COLOURS[colour], "marker": marker, "ls": line, "mfc": face}


def looks(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Return each method's `look`, giving the unknown ones colours and markers of their own."""
    found = {method: look(method) for method in methods}
    unknown = [method for method in found if method not in _LOOKS]
    for method, colour, marker in zip(unknown, cycle(_OWN_COLOURS), cycle(_OWN_MARKERS)):
        found[method] |= {"color": colour, "mfc": colour, "marker": marker}
    return found


def curves(
    axes: Axes,
    summary: pd.DataFrame,
    xlabel: str,
    ylabel: str,
    *,
    legend: bool = True,
    **style: Any,
) -> None:
    """Draw a table from `lenslib.summarise`: a line and a 95% band per method, with a legend."""
    # A reader's method that is already in the figure keeps its look, and no other takes it.
    lines = [line for panel in axes.figure.axes for line in panel.lines]
    drawn = [str(line.get_label()) for line in lines if line.get_marker() in _OWN_MARKERS]
    styles = looks([*drawn, *map(str, summary["method"])])
    for method, rows in summary.groupby("method", sort=False):
        rows = rows.sort_values(summary.columns[0])
        x, keywords = rows.iloc[:, 0], styles[str(method)] | style
        low, high = rows["low"], rows["high"]
        band = axes.fill_between(x, low, high, color=keywords["color"], alpha=_BAND_OPACITY, lw=0)
        # Where bands are opaque, a wide one must not cover a narrow one.
        width = (high - low).sum()
        band.set(path_effects=[_PaleInPostScript(axes)], zorder=1 / (1 + width) + 1)
        # Earlier methods go on top.
        axes.plot(x, rows["mean"], zorder=3 - len(axes.lines) / 100, **keywords)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    if legend:
        legend_above(axes.figure, columns=4 if len(axes.lines) == 4 else 3)


def legend_above(figure: Figure | SubFigure, columns: int = 3, **style: Any) -> Legend:
    """Put one legend above all panels, in at most this many columns, within the figure's width.

    Each label appears once, and a second call replaces the legend. Text shrinks down to 8 points
    before a column is given up. The keywords are those of `Figure.legend`.
    """
    # No other layout leaves room for it. Matplotlib refuses the change once there is a colour bar.
    if not figure.get_constrained_layout():
        with suppress(RuntimeError):
            figure.figure.set_layout_engine("constrained")
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        for handle, name in zip(*panel.get_legend_handles_labels(), strict=True):
            entries.setdefault(name, handle)
    style = {"loc": "outside upper center", "columnspacing": 1.2, **style}
    others = [legend for legend in figure.legends if legend.get_gid() != _LEGEND_ID]
    room = _LEGEND_SHARE * figure.bbox.width
    while True:
        figure.legends[:] = others
        legend = figure.legend(entries.values(), entries, ncols=columns, **style)
        size = legend.prop.get_size()
        if legend.get_window_extent().width <= room or size <= _SMALLEST_FONT:
            legend.set_gid(_LEGEND_ID)
            return legend
        if size > _LEGIBLE_FONT or columns == 1:
            style["fontsize"] = size - 1
        else:
            columns -= 1


class _PaleInPostScript(AbstractPathEffect):
    """PostScript has no transparency, so there a band gets the colour that it has over white."""

    def __init__(self, axes: Axes) -> None:
        super().__init__()
        self.axes = axes

    def draw_path(
        self, renderer: Any, gc: Any, tpath: Any, affine: Any, rgbFace: Any = None
    ) -> None:
        if self.axes.figure.canvas.get_default_filetype() == "ps":
            *colour, opacity = rgbFace
            rgbFace = 1 - opacity * (1 - np.array(colour))
            gc.set_alpha(1)
        renderer.draw_path(gc, tpath, affine, rgbFace)


def figure_folder() -> Path | None:
    """Return ./figures to write in, or None if it holds the book's stored figures.

    A file `.stored` marks those. `make refresh`, `lenslib book` and `lenslib run` work in a copy
    without it, so a chapter that is run in place cannot mix its run into the stored book.
    """
    folder = Path("figures")
    if (folder / ".stored").exists():
        return None
    folder.mkdir(exist_ok=True)
    return folder


def save(
    figure: Figure,
    name: str,
    numbers: pd.DataFrame | None = None,
    formats: Iterable[str] = ("pdf",),
) -> None:
    """Write NAME in these formats, and its numbers as NAME.csv, if there is a `figure_folder`."""
    folder = figure_folder()
    if folder is None:
        return
    for suffix in formats:
        undated = {"CreationDate": None} if suffix == "pdf" else None
        figure.savefig(folder / f"{name}.{suffix}", metadata=undated)
    if numbers is not None:
        path = folder / f"{name}.csv"
        numbers.to_csv(path, index=False, float_format="%.6g", lineterminator="\n")
