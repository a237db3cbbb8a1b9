"""A slider through PDD's outer iterations that needs no kernel and no network."""

import json
from importlib.resources import files
from string import Template

from IPython.display import HTML

from lenslib.display.figures import COLOURS
from lenslib.solution import History


def selection_slider(history: History, iterations: int) -> HTML:
    """Animate the selection s over the first `iterations` of one drop's history."""
    frames = [
        {
            "s": [round(100 * entry) for entry in s.tolist()],
            "text": f"Outer iteration {outer + 1}: {rate:.2f} bit/s/Hz, "
            f"violation {violation:.4f}, ρ = {penalty:.2g}",
        }
        for outer, rate, violation, penalty, s in zip(range(iterations), *history, strict=False)
    ]
    page = Template(files(__package__).joinpath("slider.html").read_text("utf-8"))
    beams = history.selection.shape[-1]
    fields = {"beams": beams, "last_beam": beams - 1, "count": iterations}
    return HTML(page.substitute(fields, frames=json.dumps(frames), colour=COLOURS["blue"]))
