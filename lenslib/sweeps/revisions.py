"""Which methods give other numbers than when a sweep was saved: one curve must not mix the two."""

from itertools import compress
from typing import Any

# A revision rises whenever its numbers change. A test fails until tests/helpers/revisions.py has
# raised it. "channels" covers drawing, estimating and scoring, and so every method.
REVISIONS = {
    "channels": 1,
    "pdd": 1,
    "pdd-paper": 2,
    "pdd-paper:inner": 1,
    "so": 1,
    "ia": 1,
    "mrc-ao": 1,
    "search": 3,
    "optimal": 3,
    "upper-bound": 4,
}
# Format 1 and the first folders of format 2 record no revisions. What is not listed was at 1.
_FIRST_OF_FORMAT_2 = {"pdd-paper": 2, "upper-bound": 2}


def revised(record: dict[str, Any]) -> list[str]:
    """Return the labels of a saved sweep's methods whose revision is another one today."""
    saved, parameters = record["code"]["lenslib"], record["parameters"]
    if not isinstance(saved, dict):  # a folder begun in format 1 may still hold such drops
        is_format_1 = record["format_version"] == 1 or "begun_with" in record
        saved = {} if is_format_1 else _FIRST_OF_FORMAT_2
    labels = [entry["label"] for entry in parameters["methods"]]
    return list(compress(labels, are_revised(parameters, since=saved)))


def are_revised(parameters: dict[str, Any], since: dict[str, int]) -> list[bool]:
    """Tell for each method of a sweep whether it has left these revisions, which default to 1."""
    changed = {name for name, revision in REVISIONS.items() if since.get(name, 1) != revision}
    swept = {} if None in parameters["values"] else {parameters["parameter"]: True}
    return [
        "channels" in changed or _name(entry["method"], entry["options"] | swept) in changed
        for entry in parameters["methods"]
    ]


def _name(method: str, options: dict[str, Any]) -> str:
    """Return the entry of `REVISIONS`: an option that selects another algorithm has its own."""
    variants = (f"{method}:{option}" for option, value in options.items() if value is not None)
    return next((variant for variant in variants if variant in REVISIONS), method)
