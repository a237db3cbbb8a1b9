"""Read channels for commands that take ``-p axes X`` where `lenslib solve` has ``--axes X``."""

import sys
from pathlib import Path
from typing import Any

from lenslib.files.channels import ChannelFile, read_channels
from lenslib.files.spelling import spelt_as


def read_by_parameters(path: str | Path, values: dict[str, Any]) -> ChannelFile:
    """Read a file and print how. A parameter is unset if empty or 0, but a seed if negative."""
    given = {"var" if name == "variable" else name: values[name] for name in values if values[name]}
    seed = values.get("shuffle")
    given["shuffle"] = None if seed is None or seed < 0 else seed
    with spelt_as("parameters"):
        found = read_channels(path, **given)
    print(found.reading, file=sys.stderr)
    return found
