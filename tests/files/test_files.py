"""Channel files in the forms people save them load to the same array."""

import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from lenslib.core import limits
from lenslib.core.errors import InputError
from lenslib.files import load_channels, read_channels, stored

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*other layouts fit")


def gaussian(*shape, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


H = gaussian(3, 8, 2)


def cell(*arrays, shape=(1, -1)):
    holder = np.empty(len(arrays), object)
    for index, array in enumerate(arrays):
        holder[index] = array
    return holder.reshape(shape)


def save_v73(path, variables):
    """Write variables in the layout of MATLAB's save -v7.3."""

    def write(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                write(node, field, inner)
        elif isinstance(value, str):
            codes = np.array([[ord(letter)] for letter in value], np.uint16)
            node, kind = group.create_dataset(name, data=codes), "char"
        elif (value := np.atleast_2d(value)).dtype == object:
            refs = group.file.require_group("#refs#")
            node, kind = group.create_dataset(name, value.T.shape, h5py.ref_dtype), "cell"
            for index, inner in np.ndenumerate(value.T):
                node[index] = write(refs, str(len(refs)), inner).ref
        else:
            data = value.T.copy()
            if data.dtype == complex:
                data = data.view([("real", float), ("imag", float)])
            node, kind = group.create_dataset(name, data=data, compression="gzip"), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            write(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


MATLAB = {
    "v6": lambda path, variables: savemat(path, variables, appendmat=False),
    "v7": lambda path, variables: savemat(path, variables, appendmat=False, do_compression=True),
    "v7.3": save_v73,
}
WRITERS = MATLAB | {
    "npy": lambda path, variables: np.save(path, *variables.values()),
    "npz": lambda path, variables: np.savez_compressed(path, **variables),
}


def write(folder, kind, **variables):
    path = folder / f"channels.{'mat' if kind in MATLAB else kind}"
    WRITERS[kind](path, variables)
    return path


@settings(derandomize=True, deadline=None, max_examples=80)
@given(
    kind=st.sampled_from(sorted(WRITERS)),
    sizes=st.tuples(*[st.integers(1, 4)] * 4),
    order=st.permutations(range(5)),
    split=st.booleans(),
)
def test_any_axis_order_in_any_format(tmp_path_factory, kind, sizes, order, split):
    channels = gaussian(*sizes)
    saved = np.stack([channels.real, channels.imag], -1) if split else channels
    order = [axis for axis in order if axis < saved.ndim]
    axes = [("drop", "user", "bs", "ut", "reim")[axis] for axis in order]
    path = write(tmp_path_factory.mktemp("order"), kind, G=saved.transpose(order))
    assert_array_equal(load_channels(path, axes=axes), channels, strict=True)


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("channels", [H, gaussian(2, 3, 8, 2), gaussian(1, 3, 8, 1)])
def test_default_reading(tmp_path, kind, channels):
    assert_array_equal(load_channels(write(tmp_path, kind, H=channels)), channels, strict=True)


def test_the_reading_is_always_told(tmp_path, capsys):
    path = write(tmp_path, "npz", H=H)
    sentence = (
        "Read H (3, 8, 2) in channels.npz as (user, bs, ut): "
        "1 drop of 3 users, 8 base-station antennas, 2 antennas per user. Lens: linear."
    )
    assert read_channels(path).reading == sentence
    load_channels(path)
    assert capsys.readouterr() == ("", sentence + "\n")


@pytest.mark.parametrize("dtype", ["<c8", ">c8", ">c16"])
@pytest.mark.parametrize("layout", ["C", "F"])
def test_precision_and_memory_layout(tmp_path, dtype, layout):
    loaded = load_channels(write(tmp_path, "npy", H=H.astype(dtype, order=layout)))
    assert loaded.dtype == complex
    assert_allclose(loaded, H, rtol=1e-6)


def test_big_endian_matlab(tmp_path):
    def element(kind, data):
        return struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)

    body = element(6, struct.pack(">II", 0x806, 0)) + element(5, struct.pack(">3i", *H.shape))
    body += struct.pack(">HH4s", 1, 1, b"H")
    body += b"".join(element(9, part.astype(">f8").tobytes("F")) for part in (H.real, H.imag))
    path = tmp_path / "sparc.mat"
    path.write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\x01\x00MI" + element(14, body))
    assert_array_equal(load_channels(path), H)


def test_plain_hdf5_keeps_its_axis_order(tmp_path):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["run/H"] = H
        file["pairs"] = H.view([("re", float), ("im", float)])
    for var in ("run.H", "/run/H", "pairs"):
        assert_array_equal(load_channels(tmp_path / "run.h5", var=var), H)


@pytest.mark.parametrize(
    "names", [("real", "imaginary"), ("Re", "Im"), ("r", "i"), ("real_part", "imag_part")]
)
def test_a_compound_of_two_parts_is_complex_in_either_order(tmp_path, names):
    real, imaginary = names
    for order in names, names[::-1]:
        compound = np.empty(H.shape, [(name, float) for name in order])
        compound[real], compound[imaginary] = H.real, H.imag
        with h5py.File(tmp_path / "run.h5", "w") as file:
            file["H"] = compound
        assert_array_equal(load_channels(tmp_path / "run.h5"), H)


@pytest.mark.parametrize("size", [512, 1024, 2**16])
def test_hdf5_after_a_user_block(tmp_path, size):
    with h5py.File(tmp_path / "run.h5", "w", userblock_size=size) as file:
        file["H"] = H
    with open(tmp_path / "run.h5", "r+b") as file:
        file.write(b"Notes on this run".ljust(size))
    assert_array_equal(load_channels(tmp_path / "run.h5"), H)


@pytest.mark.parametrize("kind", ["v6", "v7"])
@pytest.mark.parametrize("wrap", [lambda H: H, lambda H: cell(*H), lambda H: {"H": H}])
def test_of_a_variable_that_was_appended_the_last_is_read(tmp_path, kind, wrap):
    earlier = write(tmp_path, kind, H=wrap(gaussian(4, 8, 2)), K=4).read_bytes()
    path = write(tmp_path, kind, H=wrap(H))
    path.write_bytes(earlier + path.read_bytes()[128:])  # as save -append does
    assert_array_equal(load_channels(path), H)


def test_of_a_name_twice_in_an_archive_the_last_is_read_as_numpy_does(tmp_path):
    path = write(tmp_path, "npz", H=H[:2])
    with (
        pytest.warns(UserWarning, match="Duplicate name"),
        zipfile.ZipFile(path, "a") as archive,
        archive.open("H.npy", "w") as entry,
    ):
        np.save(entry, H)
    assert_array_equal(load_channels(path), H)


@pytest.mark.parametrize("kind", WRITERS)
def test_awkward_file_names(tmp_path, kind):
    path = write(tmp_path, kind, H=H)
    path = path.rename(tmp_path / f"mesure d'été {{1}}{path.suffix.upper()}")
    assert_array_equal(load_channels(str(path)), H)


@pytest.mark.parametrize("kind", [*MATLAB, "npz"])
def test_workspace(tmp_path, kind):
    clutter = {"K": 3, "note": "28 GHz", "positions": np.ones((3, 3)), "gains": gaussian(9)}
    assert_array_equal(load_channels(write(tmp_path, kind, G=H, **clutter)), H)
    assert_array_equal(load_channels(write(tmp_path, kind, H=H, lens=gaussian(8, 8))), H)
    assert_array_equal(load_channels(write(tmp_path, kind, H=2 * H, G=H), var="G"), H)


def test_pickled_metadata_beside_the_channel_is_left_alone(tmp_path):
    assert_array_equal(load_channels(write(tmp_path, "npz", G=H, meta={"seed": 1})), H)


@pytest.mark.parametrize("kind", MATLAB)
def test_field_of_a_struct(tmp_path, kind):
    path = write(tmp_path, kind, sim={"name": "run 1", "H": H, "noisy": {"H": 2 * H}})
    assert_array_equal(load_channels(path, var="sim.H"), H)
    assert_array_equal(load_channels(path, var="sim.noisy.H"), 2 * H)


@pytest.mark.parametrize("kind", MATLAB)
class TestCells:
    @pytest.mark.parametrize("shape", [(1, 3), (3, 1)])
    def test_a_cell_is_users(self, tmp_path, kind, shape):
        assert_array_equal(load_channels(write(tmp_path, kind, H=cell(*H, shape=shape))), H)

    @pytest.mark.parametrize("axes", ["ut,bs", "user,ut,bs"])
    def test_unequal_widths(self, tmp_path, kind, axes):
        users = [gaussian(8, width, seed=width) for width in (2, 1, 3)]
        path = write(tmp_path, kind, H=cell(*(user.T for user in users)))
        for loaded, user in zip(load_channels(path, axes=axes), users, strict=True):
            assert_array_equal(loaded, user, strict=True)

    def test_unequal_widths_cut_into_drops(self, tmp_path, kind):
        users = [gaussian(8, 1 + user % 2, seed=user) for user in range(6)]
        narrow, wide = load_channels(write(tmp_path, kind, H=cell(*users)), users=2)
        assert_array_equal(narrow, users[0::2])
        assert_array_equal(wide, users[1::2])

    def test_a_cell_of_drops_by_users(self, tmp_path, kind):
        drops = gaussian(2, 3, 8, 2)
        path = write(tmp_path, kind, H=cell(*drops.reshape(6, 8, 2), shape=(2, 3)))
        assert_array_equal(load_channels(path, axes="drop,user,bs,ut"), drops)
        assert_array_equal(load_channels(path, var="H{2,1}", axes="bs,ut"), drops[1, :1])

    def test_a_cell_of_drops(self, tmp_path, kind):
        path = write(tmp_path, kind, H=cell(H, 2 * H))
        assert_array_equal(load_channels(path, axes="user,bs,ut"), [H, 2 * H])

    @pytest.mark.parametrize("var", ["H{2}", "H{1,2}", "H(2)"])
    def test_one_entry_counted_from_one(self, tmp_path, kind, var):
        path = write(tmp_path, kind, H=cell(gaussian(4, 3), H[..., 0].T))
        assert_array_equal(load_channels(path, var=var, axes="bs,user"), H[..., :1])

    def test_a_field_of_every_struct_in_a_cell(self, tmp_path, kind):
        users = cell(*({"channel": user.T, "distance": 5.0} for user in H))
        path = write(tmp_path, kind, data=cell({"user": users}))
        assert_array_equal(load_channels(path, var="data{1}.user.channel", axes="ut,bs"), H)


def test_struct_array(tmp_path):
    users = np.array([(user, "name") for user in H], [("H", object), ("name", object)])
    assert_array_equal(load_channels(write(tmp_path, "v7", ue=users), var="ue.H"), H)


def test_struct_array_in_v73(tmp_path):
    path = write(tmp_path, "v7.3", ue={"H": cell(*H)})
    with h5py.File(path, "r+") as file:
        del file["ue/H"].attrs["MATLAB_class"]
    assert_array_equal(load_channels(path, var="ue.H"), H)
    assert_array_equal(load_channels(path, var="ue(2).H", axes="bs,ut"), H[1:2])


def test_one_antenna_users_as_a_matrix(tmp_path):
    assert_array_equal(load_channels(write(tmp_path, "npy", H=H[..., 0])), H[..., :1])
    path = write(tmp_path, "v7", H=H[..., 0].T)
    assert_array_equal(load_channels(path, axes="bs,user"), H[..., :1])
    assert_array_equal(load_channels(path, axes="bs,user,ut"), H[..., :1])


@pytest.mark.parametrize("axes", [None, "user,bs,ut", "_,user,_,bs,ut,_", "Users, BS, UT"])
def test_spare_axes(tmp_path, axes):
    path = write(tmp_path, "npy", H=H.reshape(1, 3, 1, 8, 2, 1))
    assert_array_equal(load_channels(path, axes=axes), H, strict=True)


def test_sionna_impulse_response_as_a_real_and_imaginary_pair(tmp_path):
    cir = gaussian(3, 2, 1, 8, 5, 4)  # rx, rx_ant, tx, tx_ant, paths, time
    expected = cir[:, :, 0, :, :, 2].sum(-1).transpose(0, 2, 1)
    axes = "reim,user,ut,_,bs,path,time=2"
    stacked = write(tmp_path, "npy", a=(cir.real, cir.imag))
    apart = write(tmp_path, "npz", re=cir.real, im=cir.imag)
    assert_allclose(load_channels(stacked, axes=axes), expected)
    assert_allclose(load_channels(apart, var="re,im", axes=axes), expected)


def test_deepmimo_subcarrier_and_gain(tmp_path):
    channels = gaussian(3, 2, 8, 4)  # users, ue_ant, bs_ant, subcarriers
    path = write(tmp_path, "npy", H=channels / np.sqrt(512))
    loaded = load_channels(path, axes="user,ut,bs,subcarrier=3", gain_db=10 * np.log10(512))
    assert_allclose(loaded, channels[..., 3].transpose(0, 2, 1))


def test_users_cuts_consecutive_drops_and_warns_of_the_rest(tmp_path):
    pool = gaussian(7, 8, 2)
    with pytest.warns(UserWarning, match="last 1 of 7 users"):
        loaded = load_channels(write(tmp_path, "npy", H=pool), users=3)
    assert_array_equal(loaded, [pool[:3], pool[3:6]])


def test_users_never_mixes_the_drops_of_a_file(tmp_path):
    drops = gaussian(2, 3, 8, 2)
    with pytest.warns(UserWarning, match="leaves over the last 2 of 6 users, counted over 2"):
        loaded = load_channels(write(tmp_path, "npy", H=drops), axes="drop,user,bs,ut", users=2)
    assert_array_equal(loaded, drops[:, :2])


class TestNeighbours:
    """Twelve users in a row at 64 antennas, each 0.3 beams from the last."""

    row = np.exp(2j * np.pi * np.outer(0.3 * np.arange(12), np.arange(64)) / 64)

    def test_they_are_reported_with_their_correlation(self, tmp_path):
        dirichlet = np.sin(0.3 * np.pi) / (64 * np.sin(0.3 * np.pi / 64))
        path = write(tmp_path, "npy", H=1e-6 * self.row * np.arange(1, 13)[:, None])
        with pytest.warns(UserWarning, match=rf"parallel \(correlation {dirichlet:.2f}.*shuffle=0"):
            load_channels(path, axes="user,bs", users=4)

    def test_a_blocked_user_does_not_hide_them(self, tmp_path):
        path = write(tmp_path, "npy", H=self.row * (np.arange(12) > 0)[:, None])
        with pytest.warns(UserWarning) as caught:
            load_channels(path, axes="user,bs", users=4)
        assert ["parallel" in str(warning.message) for warning in caught] == [False, True]

    def test_users_half_a_beam_apart_are_reported_but_not_those_further(self, tmp_path):
        """Their correlations are 0.64 and 0.50."""
        near, far = (
            np.exp(2j * np.pi * np.outer(step * np.arange(4), np.arange(64)) / 64)
            for step in (0.5, 0.6)
        )
        assert load_channels(write(tmp_path, "npy", H=far)).shape == (4, 64, 1)
        with pytest.warns(UserWarning, match="parallel"):
            load_channels(write(tmp_path, "npy", H=near))

    def test_one_user_seen_in_many_drops_is_no_neighbour(self, tmp_path):
        drops = np.stack([self.row, self.row * (-1) ** np.arange(64)], axis=1)
        loaded = load_channels(write(tmp_path, "npy", H=drops), axes="drop,user,bs")
        assert_array_equal(loaded[..., 0], drops)

    @pytest.mark.parametrize("seed", [0, 1])
    def test_a_shuffle_is_numpys_permutation_and_ends_the_warning(self, tmp_path, seed):
        path = write(tmp_path, "npy", H=self.row)
        found = read_channels(path, axes="user,bs", users=4, shuffle=seed)
        order = np.random.default_rng(seed).permutation(12)
        assert_array_equal(found.channels.reshape(12, 64), self.row[order])
        assert f"shuffled with seed {seed}" in found.reading

    def test_a_shuffle_keeps_the_files_drops_apart_and_skips_the_blocked(self, tmp_path):
        drops = gaussian(2, 5, 8, 2) * (np.arange(5) != 2)[:, None, None]
        options = {"axes": "drop,user,bs,ut", "users": 2, "skip_blocked": True, "shuffle": 3}
        loaded = load_channels(write(tmp_path, "npy", H=drops), **options)
        names, heard = loaded[..., 0, 0].reshape(2, 4), drops[:, [0, 1, 3, 4], 0, 0]
        assert_array_equal(np.sort(names), np.sort(heard))
        assert not np.array_equal(names, heard)


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("shape", [(8, 3), (2, 8), (8, 1)])
def test_real_and_imaginary_parts_in_alternate_columns(tmp_path, kind, shape):
    matrix, columns = gaussian(*shape), np.empty((shape[0], 2 * shape[1]))
    columns[:, 0::2], columns[:, 1::2] = matrix.real, matrix.imag
    loaded = load_channels(write(tmp_path, kind, H=columns), axes="bs,user,reim")
    assert_array_equal(loaded[..., 0], matrix.T)


def test_the_files_page_gives_each_polarisation_its_lens(tmp_path, monkeypatch):
    """A plane wave on one beam of each polarisation has the rate of its whole energy."""
    page = (Path(__file__).parents[2] / "book/reference/files.md").read_text(encoding="utf-8")
    example = page.partition("### Two polarisations")[2].split("```")[1].removeprefix("python")
    columns, rows = np.divmod(np.arange(32), 4)  # Sionna counts down each column
    waves = [
        np.exp(2j * np.pi * (c * columns / 8 + r * rows / 4)) for c, r in [(0.5, 1.5), (2.5, 0.5)]
    ]
    cfr = np.zeros((1, 1, 1, 64, 1, 16), complex)
    cfr[0, 0, 0, :, 0, 8] = 1e-5 * np.concatenate([waves[0], 2 * waves[1]])
    monkeypatch.chdir(tmp_path)
    np.save("cfr.npy", cfr)
    exec(example, names := {})
    assert names["solution"].sum_rate == pytest.approx(np.log2(1 + 10 * 32 * (1 + 4)))
    assert np.sum(np.abs(names["beams"]) > 1e-12) == 2


def test_a_real_channel_warns(tmp_path):
    with pytest.warns(UserWarning, match="purely real.*reim"):
        assert_array_equal(
            load_channels(write(tmp_path, "npy", H=H.real), axes="user,bs,ut"), H.real
        )


@pytest.mark.parametrize("kind", MATLAB)
@pytest.mark.parametrize("last", ["subcarrier=0", "subcarrier", "path", "_", "path,time=0"])
def test_a_cell_whose_arrays_lost_their_last_axis(tmp_path, kind, last):
    path = write(tmp_path, kind, H=cell(*(user.T for user in H)))
    assert_array_equal(load_channels(path, axes=f"ut,bs,{last}"), H, strict=True)


def test_a_cell_of_drops_that_lost_their_last_axis(tmp_path):
    drops = gaussian(2, 3, 8, 1)
    path = write(tmp_path, "v7", H=cell(*drops[..., 0]))
    with pytest.warns(UserWarning, match="give axes='drop,user,bs,ut'"):
        load_channels(path, axes="user,bs,ut")
    assert_array_equal(load_channels(path, axes="drop,user,bs,ut"), drops)


def test_a_cell_may_still_run_over_the_users_antennas(tmp_path):
    path = write(tmp_path, "v7", H=cell(*H.T))
    assert_array_equal(load_channels(path, axes="ut,bs,user"), H)


def test_the_arrays_of_a_cell_may_differ_in_paths(tmp_path):
    taps = [gaussian(2, 8, paths, seed=paths) for paths in (1, 2, 3, 4)]
    path = write(tmp_path, "v7", H=cell(*taps, shape=(2, 2)))
    expected = np.reshape([each.sum(-1).T for each in taps], (2, 2, 8, 2))
    assert_allclose(load_channels(path, axes="drop,user,ut,bs,path"), expected)


def test_more_arrays_than_deepmimos_default_users_have():
    assert len(list(stored.cells((7964, 17)))) == 7964 * 17


class TestBlockedUsers:
    pool = gaussian(7, 8, 2) * np.array([1, 0, 1, 1, 0, 1, 0])[:, None, None]

    def test_they_are_counted(self, tmp_path):
        with pytest.warns(UserWarning, match="3 of 7 users.*with skip_blocked=True"):
            assert_array_equal(
                load_channels(write(tmp_path, "npy", H=self.pool), users=7)[0], self.pool
            )

    def test_they_can_be_left_out(self, tmp_path):
        path, heard = write(tmp_path, "npy", H=self.pool), self.pool[[0, 2, 3, 5]]
        found = read_channels(path, users=2, skip_blocked=True)
        assert_array_equal(found.channels, heard.reshape(2, 2, 8, 2))
        assert "leaving out 3 blocked" in found.reading
        assert_array_equal(load_channels(path, skip_blocked=True), heard)

    def test_the_drops_of_a_file_stay_apart(self, tmp_path):
        other = gaussian(7, 8, 2, seed=1) * (np.arange(7) > 4)[:, None, None]
        path = write(tmp_path, "npy", H=[self.pool, other])
        expected = [self.pool[[0, 2]], self.pool[[3, 5]], other[5:]]
        assert_array_equal(load_channels(path, users=2, skip_blocked=True), expected)
        with pytest.raises(InputError, match="give `users` too"):
            load_channels(path, skip_blocked=True)


class TestBands:
    band = gaussian(2, 6, 4, 8, 2)

    @pytest.mark.parametrize("kind", WRITERS)
    @pytest.mark.parametrize(("count", "kept"), [(None, range(6)), (9, range(6)), (3, [1, 3, 5])])
    def test_a_subcarrier_axis_is_kept_and_thinned(self, tmp_path, kind, count, kept):
        path = write(tmp_path, kind, H=self.band[0].T)
        loaded = load_channels(path, axes="ut,bs,user,subcarrier", subcarriers=count)
        assert_array_equal(loaded, self.band[:1, kept], strict=True)

    @pytest.mark.parametrize("part", [np.s_[:], np.s_[..., :1]])
    def test_five_axes_are_a_band(self, tmp_path, part):
        assert_array_equal(
            load_channels(write(tmp_path, "npy", H=self.band[part])), self.band[part], strict=True
        )

    def test_one_subcarrier_is_narrowband(self, tmp_path):
        path = write(tmp_path, "npy", H=self.band[:, :1])
        for axes in None, "drop,subcarrier,user,bs,ut":
            assert_array_equal(load_channels(path, axes=axes), self.band[:, 0], strict=True)

    def test_a_pool_is_cut_on_every_subcarrier(self, tmp_path):
        loaded = load_channels(write(tmp_path, "npy", H=self.band), users=2)
        assert_array_equal(loaded, [drop[:, k : k + 2] for drop in self.band for k in (0, 2)])

    def test_unequal_users(self, tmp_path):
        users = [gaussian(width, 8, 5, seed=width) for width in (2, 1)]
        path = write(tmp_path, "v7", H=cell(*users))
        for loaded, user in zip(load_channels(path, axes="ut,bs,subcarrier"), users, strict=True):
            assert_array_equal(loaded, user.T[None], strict=True)

    def test_a_cell_of_subcarriers(self, tmp_path):
        path = write(tmp_path, "v7", H=cell(*self.band[0]))
        loaded = load_channels(path, axes="subcarrier,user,bs,ut", subcarriers=2)
        assert_array_equal(loaded, self.band[:1, [1, 4]])

    @pytest.mark.parametrize("kind", ["npy", "v7.3"])
    def test_thinning_comes_before_the_size_limit(self, tmp_path, kind, monkeypatch):
        path = write(tmp_path, kind, H=self.band)
        monkeypatch.setattr(limits, "MAX_ENTRIES", self.band.size - 1)
        if kind == "v7.3":  # one chunk would hold the whole of so small an array
            with h5py.File(path, "r+") as file:
                file["G"] = file.pop("H")[...]
        with pytest.raises(InputError, match="too large.*`subcarriers`"):
            load_channels(path)
        assert_array_equal(load_channels(path, subcarriers=2), self.band[:, [1, 4]])


def test_matlab_libraries_load_only_when_needed():
    code = "import sys, lenslib.files; print({'h5py', 'scipy.io'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
