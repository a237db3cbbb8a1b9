"""What the page can ask for. A task yields messages, so that the page sees progress."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from time import monotonic
from typing import Any

import lenslib

from _playground import challenge, own_method, picture, report
from _playground.settings import Settings, parse

Messages = Iterator[dict[str, Any]]
# A drop costs far less in a batch, so batches double while they take less than this.
BATCH_SECONDS = 4
WORTH_SAYING_SECONDS = 3
SEEDS_TO_TRY = 40
STOP_ADVICE = "This is taking a while. If your code is in an endless loop, press Stop."


def run(texts: dict[str, str], student: Sequence[float]) -> Messages:
    """Run the ticked methods."""
    yield from _compare(texts, student, {})


def race(texts: dict[str, str], student: Sequence[float], code: str) -> Messages:
    """Run the reader's code beside the ticked methods, which include so and optimal."""
    method = own_method.OwnMethod(code)
    yield _progress("Loading your code", advice=STOP_ADVICE)
    method.load()
    yield from _compare(texts, student, {own_method.NAME: method})


def _compare(
    texts: dict[str, str], student: Sequence[float], own: dict[str, Any]
) -> Messages:
    """Solve and bound the drops in growing batches, with a whole result after each."""
    settings = parse(texts)
    yield _progress("Looking for the best beams with SO's phases")
    result = _first_drop(settings) | {"texts": texts, "drops_asked": settings.drops}
    methods = own | {name: name for name in settings.methods}
    rates: dict[str, list[float]] = {name: [] for name in (report.BOUND, *methods)}
    beams: dict[str, list[int]] = {}
    done, batch, proved, standing = 0, 1, 0, ""
    while done < settings.drops:
        start, count = monotonic(), min(batch, settings.drops - done)
        H = settings.scenario.draw(count, settings.seed, first_drop=done)
        for name, method in methods.items():
            advice = STOP_ADVICE if name in own else None
            yield _progress(f"Running {name}{standing}", done / settings.drops, advice)
            design = lenslib.solve(
                H, method, seed=settings.seed, first_drop=done, **settings.link
            )
            rates[name].extend(design.sum_rate)
            beams.setdefault(name, design.beams[0].tolist())
            if name == "optimal":
                rates[report.BOUND].extend(design.upper_bound)
                proved += int(design.converged.sum())
        if "optimal" not in methods:
            yield _progress(f"Running the bound{standing}", done / settings.drops)
            rates[report.BOUND].extend(lenslib.upper_bound(H, **settings.link))
        done, seconds = done + count, monotonic() - start
        left = time_left(seconds / count * (settings.drops - done))
        standing = f"; {done} of {settings.drops} drops done{left}"
        if seconds < BATCH_SECONDS:
            batch *= 2
        so_far = replace(settings, drops=done)
        result |= report.describe(so_far, rates, proved, student) | {"beams": beams}
        if own:  # for the page to show once the box holds other code
            others = report.describe(so_far, _without_own(rates), proved, student)
            result["without_own"] = others | {"beams": _without_own(beams)}
        yield {"result": dict(result)}


def _without_own(by_method: dict[str, Any]) -> dict[str, Any]:
    return {name: each for name, each in by_method.items() if name != own_method.NAME}


def _first_drop(settings: Settings) -> dict[str, Any]:
    rivals = challenge.rivals(settings)
    return {
        **settings.link,
        "cell": picture.cell(settings),
        "map": picture.beam_map(rivals.rows),
        "challenge": rivals.for_page(),
    }


def _progress(
    text: str, share: float | None = None, advice: str | None = None
) -> dict[str, Any]:
    """Return a message of progress. The page adds the advice if the step takes long."""
    return {"progress": {"text": text, "share": share, "advice": advice}}


def time_left(seconds: float) -> str:
    """Return the end of a sentence on progress; nothing if the wait is short."""
    if seconds < WORTH_SAYING_SECONDS:
        return ""
    span = f"{seconds:.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"
    return f", about {span} left at this pace"


def find_seed(texts: dict[str, str]) -> Messages:
    """Look among the next seeds for a drop on which the greedy rule can be beaten."""
    settings = parse(texts)
    for tried in range(SEEDS_TO_TRY):
        seed = settings.seed + 1 + tried
        yield _progress(f"Trying seed {seed}")
        if challenge.rivals(replace(settings, seed=seed)).room > challenge.TIE:
            yield {"seed": str(seed)}
            return
    raise lenslib.InputError(
        f"The greedy rule was not beaten on the next {SEEDS_TO_TRY} seeds. "
        "Try more users or paths."
    )


TASKS = {"run": run, "race": race, "find_seed": find_seed}


def answer(request: str) -> Iterator[str]:
    """Carry out a request in JSON, and yield its messages in JSON."""
    task, arguments = json.loads(request)
    try:
        yield from map(json.dumps, TASKS[task](**arguments))
    except lenslib.InputError as error:
        yield json.dumps({"refusal": str(error)})
