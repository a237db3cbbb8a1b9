"""An axis of a file, and the axes that lenslib knows."""

from typing import NamedTuple


class Axis(NamedTuple):
    """An axis of a file, and the one index to take from it, if any."""

    name: str
    pick: int | None = None

    def __str__(self) -> str:
        if self.pick is not None:
            return f"{self.name} {self.pick}"
        return {"path": "paths summed", "reim": "real and imaginary"}.get(self.name, self.name)


KNOWN = ("drop", "user", "bs", "ut", "reim", "path", "subcarrier", "time", "_")
DROP, USER, BS, UT, REIM, PATH, SUBCARRIER, TIME, SPARE_AXIS = map(Axis, KNOWN)
