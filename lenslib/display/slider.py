"""A slider through PDD's outer iterations that needs no kernel and no network."""

import json
from importlib.resources import files
from string import Template

from IPython.display import HTML

from lenslib.core.arrays import Array
from lenslib.core.solution import History
from lenslib.display.figures import COLOURS


def selection_slider(
    history: History, iterations: int, start: Array | None = None, *, name: str = "pdd"
) -> HTML:
    """Animate s over the first `iterations` of one drop's history, from its `start` if given.

    The elements' ids start with `name`, so sliders that are open together need different ones.
    """
    states = [] if start is None else [(start, "The start")]
    for outer, rate, violation, penalty, s in zip(range(iterations), *history, strict=False):
        numbers = f"{rate:.2f} bit/s/Hz, violation {violation:.4f}, ρ = {penalty:.2g}"
        states.append((s, f"Outer iteration {outer + 1}: {numbers}"))
    frames = [{"s": [round(100 * x) for x in s.tolist()], "text": text} for s, text in states]
    page = Template(files(__package__).joinpath("slider.html").read_text("utf-8"))
    beams = history.selection.shape[-1]
    fields = {"name": name, "beams": beams, "last_beam": beams - 1, "count": len(frames)}
    return HTML(page.substitute(fields, frames=json.dumps(frames), colour=COLOURS["blue"]))
