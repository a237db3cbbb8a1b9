"""Ambiguous, damaged, pickled and oversize files get one line that names the cause."""

import io
import os
import pickle
import struct
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_files import MATLAB, WRITERS, H, cell, gaussian, write

from lenslib.core import limits
from lenslib.core.errors import InputError
from lenslib.files import read_channels

pytestmark = pytest.mark.filterwarnings("ignore:.*other layouts fit")


def is_one_line_but_for_advice(error):
    return "\n" not in str(error).partition("\n  Name the axes")[0]


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        read_channels(path, **options)
    assert is_one_line_but_for_advice(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("shape", [(8, 2, 3), (3, 4, 4), (8, 3), (3, 8, 2, 1), (8,), (2,) * 5])
def test_an_implausible_default_reading(tmp_path, shape):
    message = refusal(write(tmp_path, "npz", H=gaussian(*shape)))
    assert f"H {shape}" in message and f"axes, of lengths {shape}" in message


@pytest.mark.parametrize("kind", [*MATLAB, "npz"])
def test_several_candidates_are_listed(tmp_path, kind):
    path = write(tmp_path, kind, H=H, H_est=H[:2], K=3)
    for message in refusal(path), refusal(path, var="h"):
        assert "H (3, 8, 2)" in message and "H_est (2, 8, 2)" in message and "`var`" in message


@pytest.mark.parametrize("kind", [*MATLAB, "npz"])
def test_likely_variables_are_listed_before_scalars(tmp_path, kind):
    scalars = {f"A{number}": number for number in range(20)}
    path = write(tmp_path, kind, **scalars, places=np.ones((30, 3)), taps=H, weights=H[0])
    assert "holds taps (3, 8, 2), weights (8, 2), places (30, 3), A" in refusal(path, var="H")


def test_a_type_that_cannot_be_read_is_named(tmp_path):
    path = write(tmp_path, "npz", H=H.view([("gain", "<f8"), ("angle", "<f8")]))
    for options in {}, {"var": "H"}:
        assert "of type [('gain', '<f8'), ('angle', '<f8')]" in refusal(path, **options)
    assert "H of type logical does not" in refusal(write(tmp_path, "v7", H=H.real > 0), var="H")


def test_only_hdf5_needs_h5py(tmp_path, monkeypatch):
    hdf5 = write(tmp_path, "v7.3", H=H).rename(tmp_path / "new.mat")
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "needs the package h5py" in refusal(hdf5)
    assert read_channels(write(tmp_path, "v7", H=H)).users == 3


def test_a_complex_matrix_does_not_win_over_split_parts(tmp_path):
    path = write(tmp_path, "npz", G=np.stack([H.real, H.imag]), precoder=gaussian(3, 8))
    assert "several variables" in refusal(path)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"axes": "usr,bs,ut"}, "did you mean 'user'"),
        ({"axes": "user,bs,bs"}, "bs twice"),
        ({"axes": "user,drop,ut"}, "must name"),
        ({"axes": "user,bs"}, "does not match the 3 axes"),
        ({"axes": "drop,user,bs,ut"}, "does not match the 3 axes"),
        ({"axes": "user,bs,reim"}, "already complex"),
        ({"axes": "reim,bs,ut"}, "of length 3"),
        ({"axes": "user,bs,time"}, "time=0"),
        ({"axes": "user,bs,_"}, "has length 2; name it"),
        ({"subcarriers": 2}, "name its axis subcarrier"),
        ({"bs_rows": 3}, "does not divide the 8"),
        ({"axes": "user,bs,time=2"}, "from 0 to 1"),
        ({"axes": "user,bs,time=-1"}, "index from 0"),
        ({"users": 4}, "at most 3"),
        ({"shuffle": 0}, "give `users` too"),
        ({"users": 1, "shuffle": True}, "whole number"),
        ({"users": 1, "shuffle": -1}, "at least 0"),
        ({"beamspace": "perhaps"}, "word for beamspace"),
        ({"users": 0}, "at least 1"),
        ({"gain_db": np.nan}, "finite"),
    ],
)
def test_bad_options(tmp_path, options, cause):
    assert cause in refusal(write(tmp_path, "npy", H=H), **options)


def test_spare_axes_that_fit_in_two_ways(tmp_path):
    path = write(tmp_path, "npy", H=gaussian(1, 3, 8, 1))
    assert "spare axis" in refusal(path, axes="user,bs,ut")


@pytest.mark.parametrize("kind", MATLAB)
@pytest.mark.parametrize(
    ("entries", "options", "cause"),
    [
        ((gaussian(8, 2), gaussian(16, 2)), {}, "var='H{2}'"),
        ((gaussian(8, 2), "text"), {}, "H{2} of type char does not hold numbers"),
        ((gaussian(8, 2), np.zeros((0, 0))), {}, "H{2} is empty"),
        ((gaussian(8, 2), {"H": H}), {"var": "H"}, "differ in kind"),
        ((gaussian(8, 2), gaussian(8, 1)), {"users": 1}, "leave out `users`"),
        ((gaussian(8, 2), np.full((8, 1), np.nan)), {}, "NaN at drop 0, user 1, bs 0"),
    ],
)
def test_bad_cells(tmp_path, kind, entries, options, cause):
    assert cause in refusal(write(tmp_path, kind, H=cell(*entries)), **options)


@pytest.mark.parametrize(("value", "name"), [(np.nan, "NaN"), (np.inf, "an infinite value")])
def test_says_where_an_entry_is_not_finite(tmp_path, value, name):
    channels = H.copy()
    channels[2, 5, 1] = value
    message = refusal(write(tmp_path, "v7", H=channels.T), axes="ut,bs,user")
    assert f"{name} at drop 0, user 2, bs 5, ut 1" in message


@pytest.mark.parametrize("kind", WRITERS)
def test_truncated_and_empty_files(tmp_path, kind):
    path = write(tmp_path, kind, H=H)
    data = path.read_bytes()
    for length in (4 if kind[0] == "n" else 10, 100, 140, len(data) // 2, len(data) - 9):
        path.write_bytes(data[:length])
        assert "truncated" in refusal(path)
    path.write_bytes(b"")
    assert "empty" in refusal(path)


def test_what_is_no_channel_file(tmp_path):
    assert "no such file" in refusal(tmp_path / "missing.npy")
    assert "not a regular file" in refusal(tmp_path)
    (tmp_path / "octave.mat").write_text("A letter,\nwith no numbers in it\n")
    assert "save -v7" in refusal(tmp_path / "octave.mat")
    assert "holds numbers" in refusal(write(tmp_path, "npy", H=np.array([["a", "b"]] * 2)))


@settings(derandomize=True, deadline=None, max_examples=150)
@given(kind=st.sampled_from(["v6", "v7", "npz"]), at=st.integers(0, 10**4), bit=st.integers(0, 7))
@pytest.mark.filterwarnings("ignore")
def test_a_flipped_bit_is_refused_or_gives_finite_channels(tmp_path_factory, kind, at, bit):
    variable = H if kind == "npz" else {"H": cell(H[0, :3], H[1, :3]), "note": "text"}
    path = write(tmp_path_factory.mktemp("flip"), kind, sim=variable)
    data = bytearray(path.read_bytes())
    data[at % len(data)] ^= 1 << bit
    path.write_bytes(data)
    try:
        channels = read_channels(path).channels
    except InputError as error:
        assert is_one_line_but_for_advice(error)
    else:
        assert all(np.isfinite(user).all() for user in channels)


class MakesAFolderWhenUnpickled:
    def __init__(self, folder):
        self.folder = str(folder)

    def __reduce__(self):
        return os.mkdir, (self.folder,)


@pytest.mark.parametrize("kind", ["npy", "npz", "pickle"])
def test_never_unpickles(tmp_path, kind):
    objects = np.array([MakesAFolderWhenUnpickled(tmp_path / "unpickled")])
    if kind == "pickle":
        (path := tmp_path / "channels.npy").write_bytes(pickle.dumps(objects))
    else:
        path = write(tmp_path, kind, H=objects)
    assert "never unpickles" in refusal(path)
    assert not (tmp_path / "unpickled").exists()


HUGE = (2**10, 2**12, 2**8)


def test_numpy_size_is_refused_from_a_header_with_no_data(tmp_path):
    header = io.BytesIO()
    fields = {"descr": "<c16", "fortran_order": False, "shape": HUGE}
    np.lib.format.write_array_header_1_0(header, fields)
    (tmp_path / "huge.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "huge.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("H.npy", header.getvalue())
    assert "too large" in refusal(tmp_path / "huge.npy")
    assert "too large" in refusal(tmp_path / "huge.npz")


@pytest.mark.parametrize("wrap", [lambda H: H, cell, lambda H: {"H": H}])
def test_v5_size_is_refused_from_a_header_with_no_data(tmp_path, wrap):
    path = write(tmp_path, "v6", sim=wrap(H))
    data = path.read_bytes().replace(struct.pack("=3i", *H.shape), struct.pack("=3i", *HUGE))
    packed = zlib.compress(data[128 : -H.nbytes])
    path.write_bytes(data[:128] + struct.pack("=II", 15, len(packed)) + packed)
    assert "too large" in refusal(path)


def test_hdf5_size_is_refused_from_a_header_with_no_data(tmp_path):
    with h5py.File(tmp_path / "huge.mat", "w") as file:
        file.create_dataset("H", HUGE, complex, compression="gzip")
    assert "too large" in refusal(tmp_path / "huge.mat")


@pytest.mark.parametrize("kind", MATLAB)
def test_the_limit_counts_a_whole_cell_and_spares_other_variables(tmp_path, kind, monkeypatch):
    path = write(tmp_path, kind, sim={"H": cell(*H)}, small=H[:1])
    monkeypatch.setattr(limits, "MAX_ENTRIES", H.size - 1)
    assert "too large" in refusal(path, var="sim.H")
    assert read_channels(path, var="small").users == 1


def test_hdf5_that_holds_itself_or_points_elsewhere(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["H"] = H
    with h5py.File(tmp_path / "odd.h5", "w") as file:
        loop = file.create_dataset("loop", (1, 1), h5py.ref_dtype)
        loop[0, 0] = loop.ref
        file["link"] = h5py.ExternalLink(tmp_path / "other.h5", "H")
        file.create_dataset("raw", H.shape, float, external=str(tmp_path / "other.h5"))
    assert "levels of cells" in refusal(tmp_path / "odd.h5", var="loop")
    assert "no array 'link'" in refusal(tmp_path / "odd.h5", var="link")
    assert "other files" in refusal(tmp_path / "odd.h5", var="raw")
