"""Another tool's layout is never misread in silence, and the axes offered for it are right."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from test_files import cell, gaussian, write

from lenslib.core import limits
from lenslib.core.errors import InputError
from lenslib.files import read_channels
from lenslib.files.spelling import option, spelt_as

H = gaussian(4, 32, 2)
DOWNLINK = H.transpose(0, 2, 1)
PATHS = DOWNLINK[..., None] * [0.5, 0.3, 0.2]
CIR = PATHS[:, :, None, :, :, None]
CFR = DOWNLINK[:, :, None, :, None, None] * [3, 2, 1, 0]  # the carrier is in the middle
DROPS = gaussian(20, 4, 32, 1)
BAND = gaussian(3, 5, 4, 32, 2)
PHY = BAND.transpose(0, 3, 2, 4, 1)[:, None, ..., None, :] * np.arange(1, 8)[:, None]
ONE_DROP = "1 drop of 4 users, 32 base-station antennas, 2 antennas per user"


def said(path, **options):
    """Every warning, and the refusal if there is one."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            read_channels(path, **options)
        except InputError as error:
            return str(error)
    return " ".join(str(warning.message) for warning in caught)


def offers(message):
    """The axes of each layout on offer, and what it says that they would mean."""
    return dict(re.findall(r"(?m)^    axes='(\S+)': (.*)", message))


def follow(path, meaning):
    """Read a file with the one layout whose line ends in this meaning."""
    [(axes, line)] = [each for each in offers(said(path)).items() if each[1].endswith(meaning)]
    assert said(path, axes=axes) == ""
    found = read_channels(path, axes=axes)
    assert line.partition(" (")[0] in found.reading
    return found.channels


@pytest.mark.parametrize(
    ("saved", "meaning"),
    [
        (H.T, ONE_DROP),
        (H.T[..., None], ONE_DROP),
        (DOWNLINK, ONE_DROP),
        (H.transpose(1, 2, 0), ONE_DROP),
        (CIR, "(Sionna's cir())"),
        (CIR[..., 0], "without its time axis)"),
        (CIR.transpose(2, 3, 0, 1, 4, 5), "(Sionna's cir() of an uplink)"),
        (np.concatenate([CIR, 2 * CIR], axis=2), f"{ONE_DROP} (Sionna's cir())"),
        (np.stack([CIR.real, CIR.imag]), "(Sionna's cir())"),
        (CFR, "(Sionna's cfr())"),
        (CFR.transpose(2, 3, 0, 1, 4, 5), "(Sionna's cfr() of an uplink)"),
        (CIR.transpose(2, 3, 0, 1, 4, 5)[None], "(Sionna PHY's impulse response)"),
        (DOWNLINK[..., None] * [1, 2], "(DeepMIMO's frequency response)"),
        (PATHS, "(DeepMIMO's impulse response)"),
        (cell(*PATHS[:3], DOWNLINK[3, ..., None]), "(QuaDRiGa's coefficients)"),
        (cell(*DOWNLINK), ONE_DROP),
        (np.stack([H.real, H.imag], -1), ONE_DROP),
        (cell(H.real, H.imag), ONE_DROP),
    ],
    ids=lambda value: value if isinstance(value, str) else str(value.shape),
)
def test_the_axes_offered_for_a_layout_read_it(tmp_path, saved, meaning):
    assert_allclose(follow(write(tmp_path, "v6", G=saved), meaning).reshape(H.shape), H)


@pytest.mark.parametrize("parts_at", [None, 0, 1, -1])
@pytest.mark.parametrize(
    ("channels", "order", "meaning"),
    [
        (DROPS, (0, 1, 2), "20 drops of 4 users, 32 base-station antennas, 1 antenna per user"),
        (DROPS, (2, 1, 0), "20 drops of 4 users, 32 base-station antennas, 1 antenna per user"),
        (
            gaussian(20, 1, 32, 3),
            (0, 2, 1),
            "20 drops of 1 user, 32 base-station antennas, 3 antennas per user",
        ),
        (
            gaussian(20, 4, 32, 3),
            (0, 3, 2, 1),
            "20 drops of 4 users, 32 base-station antennas, 3 antennas per user",
        ),
    ],
    ids=["drop,user,bs", "bs,user,drop", "drop,ut,bs", "drop,ut,bs,user"],
)
def test_the_layouts_of_public_data_sets(tmp_path, channels, order, meaning, parts_at):
    saved = channels.squeeze().transpose(order)
    if parts_at is not None:
        saved = np.stack([saved.real, saved.imag], parts_at)
    assert_allclose(follow(write(tmp_path, "npy", H=saved), meaning), channels)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0), (0, 2, 1)])
@pytest.mark.parametrize("spare_at", [(), 0, 1, 2, 3, (0, 2)])
def test_drops_may_come_last_and_any_axis_of_length_one_be_spare(tmp_path, order, spare_at):
    channels = gaussian(300, 2, 8, 1)
    saved = np.expand_dims(channels[..., 0].transpose(order), spare_at)
    path = write(tmp_path, "npy", H=saved)
    meaning = "300 drops of 2 users, 8 base-station antennas, 1 antenna per user"
    if (order, spare_at) == ((0, 1, 2), 3):  # the default reading
        assert "is read as (drop, user, bs, ut)" in said(path)
    else:
        assert_allclose(follow(path, meaning), channels)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    short=st.lists(st.sampled_from([1, 1, 2, 3, 8]), min_size=1, max_size=3),
    long=st.sampled_from([20, 300, 5000]),
    at=st.integers(0, 3),
    as_cell=st.booleans(),
)
@pytest.mark.filterwarnings("ignore")
def test_every_offer_is_accepted_as_typed(tmp_path_factory, short, long, at, as_cell):
    saved = gaussian(*short[:at], long, *short[at:])
    path = write(
        tmp_path_factory.mktemp("offers"), "v6", H=cell(saved, saved) if as_cell else saved
    )
    for axes, users, meaning in re.findall(
        r"    axes='(\S+)'(?: with users=(8))?: (.*)", said(path)
    ):
        found = read_channels(path, axes=axes, users=int(users) if users else None)
        assert users or meaning.partition(" (")[0] in found.reading
        limits.check_size(1, *found.channels.shape[-3:], found.subcarriers)


def test_a_pool_too_large_for_one_drop_is_offered_with_a_cut(tmp_path):
    message = said(write(tmp_path, "npy", H=gaussian(2, 8, 5000)))
    assert "axes='ut,bs,user' with users=8: " in message
    assert list(offers(message)) == ["user,bs,drop"]


@pytest.mark.parametrize("shape", [(4, 32), (32, 8), (4, 32, 2), (2, 4, 32)])
@pytest.mark.parametrize("dtype", [float, complex])
def test_an_all_zero_file_is_called_so_and_given_no_other_advice(tmp_path, shape, dtype):
    message = said(write(tmp_path, "npy", H=np.zeros(shape, dtype)))
    assert "is all zero" in message and "reim" not in message


def test_bands_as_sionna_phy_and_deepmimo_matlab_write_them(tmp_path):
    assert_allclose(follow(write(tmp_path, "npy", H=PHY), "PHY's frequency response)"), BAND)
    path = write(tmp_path, "v6", H=cell(*BAND[0].transpose(1, 3, 2, 0)))
    assert_allclose(follow(path, "(DeepMIMO's frequency response)"), BAND[:1])


def test_a_tools_layout_is_offered_first_even_if_its_short_axes_could_be_spare(tmp_path):
    one_antenna = PHY[:, :, :, :, :1]
    first, *others = offers(said(write(tmp_path, "npy", H=one_antenna)))
    assert first == "drop,site=0,bs,user,ut,time=0,subcarrier" and others


def test_parts_in_alternate_columns_are_offered(tmp_path):
    np.savetxt(tmp_path / "H.csv", H[..., 0].T.copy().view(float), delimiter=",")
    assert_allclose(follow(tmp_path / "H.csv", "1 antenna per user"), H[..., :1])


def test_advice_leads_with_what_always_works(tmp_path):
    _, lengths, example, names, *rest = said(write(tmp_path, "npy", H=DROPS[..., 0])).splitlines()
    assert "(20, 4, 32)" in lengths and "axes='drop,user,bs'" in example and "ut (" in names
    assert "They are examples" in rest[1]


@pytest.mark.parametrize(
    "variables",
    [
        {"H": DOWNLINK[..., None] * np.ones(16)},
        {"H": cell(*PATHS)},
        {"DeepMIMO_dataset": cell(*DOWNLINK)},
    ],
)
def test_deepmimos_gain_is_given_as_a_rule(tmp_path, variables):
    message = said(write(tmp_path, "v6", **variables))
    assert "`gain_db`: 10 log10 of the subcarriers" in message and "gain_db=" not in message


@pytest.mark.parametrize(
    ("style", "spellings"),
    [
        ("keywords", ["`gain_db`", "var='H{2,3}'", "shuffle=0", "skip_blocked=True"]),
        ("flags", ["--gain-db", "--var 'H{2,3}'", "--shuffle 0", "--skip-blocked"]),
        (
            "parameters",
            ["-p gain_db", "-p variable 'H{2,3}'", "-p shuffle 0", "-p skip_blocked true"],
        ),
    ],
)
def test_options_are_spelt_as_the_caller_types_them(style, spellings):
    options = [("gain_db", None), ("var", "H{2,3}"), ("shuffle", 0), ("skip_blocked", True)]
    with spelt_as(style):
        assert [option(*each) for each in options] == spellings
    assert option("users", 8) == "users=8"


def test_a_band_of_one_drop_is_offered(tmp_path):
    message = said(write(tmp_path, "npy", H=gaussian(1, 5, 4, 32, 2)))
    assert "drop,subcarrier,user,bs,ut" in offers(message)


@pytest.mark.parametrize(
    ("shape", "users"), [((4, 32), None), ((4, 32, 1), None), ((80, 32, 2), 8)]
)
def test_no_warning_where_nothing_else_fits(tmp_path, shape, users):
    assert said(write(tmp_path, "npy", H=gaussian(*shape)), users=users) == ""


def test_a_pool_in_a_matrix_is_offered_both_ways(tmp_path):
    message = said(write(tmp_path, "npy", H=gaussian(40, 8)), users=4)
    assert list(offers(message)) == ["user,bs", "bs,user"]


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ((2, 4, 32), ["reim,user,bs"]),
        ((4, 32, 2), ["user,bs,reim"]),
        ((2, 32, 4), ["reim,bs,user"]),
        ((32, 6), ["bs,user,reim"]),
    ],
)
@pytest.mark.parametrize("axes", [None, "bs"])
def test_real_pairs_are_offered_reim_and_nothing_else(tmp_path, shape, expected, axes):
    message = said(write(tmp_path, "npy", H=gaussian(*shape).real), axes=axes)
    assert list(offers(message)) == expected


def test_a_pool_is_not_taken_for_drops_unless_they_are_many(tmp_path):
    assert "bs,user,drop" in offers(said(write(tmp_path, "npy", H=gaussian(64, 32, 20)), users=8))
    assert said(write(tmp_path, "npy", H=gaussian(64, 32, 4)), users=8) == ""


def test_parts_in_two_variables_are_offered_in_order(tmp_path):
    path = write(tmp_path, "npz", H_imag=H.imag, H_real=H.real)
    assert "var='H_real,H_imag'" in said(path)
    assert_allclose(read_channels(path, var="H_real,H_imag", axes="reim,user,bs,ut").channels, H)


@pytest.mark.parametrize(
    ("real", "imaginary"), [("mimo_real", "mimo_imag"), ("Hr", "Hi"), ("reH", "imH"), ("A", "A_im")]
)
def test_the_real_part_is_offered_first_whatever_the_order_saved(tmp_path, real, imaginary):
    np.savez(tmp_path / "parts.npz", **{imaginary: np.ones((3, 8)), real: np.ones((3, 8))})
    with pytest.raises(InputError, match=f"var='{real},{imaginary}' with reim first"):
        read_channels(tmp_path / "parts.npz")
