"""Data that ships with the package. The README.md in this folder gives its origin."""

from pathlib import Path

#: Ray-traced 28 GHz uplink channels in central Munich: ``H`` of shape (320 users, 64, 4).
CITY: Path = Path(__file__).with_name("city_28ghz.npz")
