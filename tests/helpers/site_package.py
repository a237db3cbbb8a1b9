"""Import the site's own packages from book/, as Sphinx does."""

import sys

from tiny_book import REPOSITORY

sys.path.insert(0, str(REPOSITORY / "book"))

from _playground import distribution  # noqa: E402
from _site import downloads, launch, lite, notebooks  # noqa: E402

__all__ = ["distribution", "downloads", "launch", "lite", "notebooks"]
