"""Every warning about a file or a scenario points at the reader's own line."""

import numpy as np
import pytest
from test_files import H, cell, gaussian, write
from test_files_text import write_octave

from lenslib import Scenario
from lenslib.cli import build_parser
from lenslib.files import load_channels, read_channels, warn_of_absurd_snr

NAMED = {"axes": "user,bs,ut"}


def origins(words, function, *arguments, **options):
    """The files that the warnings with these words point at."""
    with pytest.warns(UserWarning) as caught:
        function(*arguments, **options)
    return {warning.filename for warning in caught if words in str(warning.message)}


@pytest.mark.parametrize("function", [load_channels, read_channels])
@pytest.mark.parametrize(
    ("saved", "options", "words"),
    [
        (H, {}, "other layouts fit"),
        (H.real, NAMED, "purely real"),
        (0 * H, NAMED, "is all zero"),
        (H * [[[0]], [[1]], [[1]]], NAMED, "as blocked users do"),
        (H, NAMED | {"users": 2}, "leaves over"),
        (np.full((3, 16, 2), 1j), NAMED, "nearly parallel"),
        (cell(*gaussian(2, 3, 8)), NAMED, "is taken as the user axis"),
    ],
)
def test_while_reading(tmp_path, function, saved, options, words):
    assert origins(words, function, write(tmp_path, "v7", H=saved), **options) == {__file__}


def test_while_opening(tmp_path):
    octave = write_octave(tmp_path, "h5", H=H)
    assert origins("bare dataset", load_channels, octave, var="H.value") == {__file__}
    (text := tmp_path / "H.csv").write_text("1,0.5i,2i\n2,3i,1i\n")
    assert origins("only counts", load_channels, text, axes="user,bs") == {__file__}


def test_of_levels_and_bands():
    assert origins("implausible", warn_of_absurd_snr, H) == {__file__}
    assert origins("is zero", warn_of_absurd_snr, 0 * H) == {__file__}
    assert origins("one subcarrier", Scenario(bandwidth_hz=1e8).draw, 1) == {__file__}


@pytest.mark.parametrize("words", ["users share", "is not used"])
def test_of_the_command(tmp_path, words):
    flags = "--axes user,bs --rf-chains 2 -m optimal:effort=1 --bound-effort 1"
    path = write(tmp_path, "npy", H=1e-6 * gaussian(3, 2))
    args = build_parser().parse_args(["solve", str(path), *flags.split()])
    assert origins(words, args.run_subcommand, args) == {__file__}
