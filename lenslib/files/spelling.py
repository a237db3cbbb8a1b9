"""Name an option in a message as its reader would type it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

Style = Literal["keywords", "flags", "parameters"]
_STYLE: ContextVar[Style] = ContextVar("style", default="keywords")


def option(keyword: str, value: object = None) -> str:
    """Return ``gain_db=3``, ``--gain-db 3`` or ``-p gain_db 3``; with no value, the name."""
    if _STYLE.get() == "keywords":
        return f"`{keyword}`" if value is None else f"{keyword}={value!r}"
    typed = f"'{value}'" if "{" in str(value) else value  # a shell would expand H{2,3}
    if _STYLE.get() == "flags":
        flag = "--" + keyword.replace("_", "-")
        return flag if value is None or value is True else f"{flag} {typed}"
    name = "-p variable" if keyword == "var" else f"-p {keyword}"
    return name if value is None else f"{name} {'true' if value is True else typed}"


@contextmanager
def spelt_as(style: Style) -> Iterator[None]:
    """Within this block, messages name options in this style."""
    token = _STYLE.set(style)
    try:
        yield
    finally:
        _STYLE.reset(token)
