"""The names of an xarray's dimensions are followed, and a cell from MATLAB gets advice."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat, savemat

from lenslib import InputError, Scenario, solve, sum_rate

pytestmark = pytest.mark.filterwarnings("error")

# Four of everything, so that no shape can tell the axes apart.
H = Scenario(bs_antennas=16, users=4, ut_antennas=4).draw(drops=4, seed=0)
USERS = list(H.swapaxes(0, 1))
FOUND = solve(H, "so", 4)


class Named:
    """What lenslib sees of an xarray."""

    def __init__(self, values, *dims):
        self.values, self.dims = values, dims

    def __array__(self, dtype=None, copy=None):
        return self.values


@pytest.mark.parametrize("channels", [H, USERS], ids=["array", "list"])
@pytest.mark.parametrize(
    "phases",
    [
        [Named(FOUND.phases[:, user].T, "ut", "drop") for user in range(4)],
        [Named(FOUND.phases[:, user], "drops", "element") for user in range(4)],
        [Named(drop.T, "ut", "user") for drop in FOUND.phases],
        Named(FOUND.phases.T, "ut", "user", "drop"),
    ],
)
def test_phases_follow_their_names(channels, phases):
    assert_allclose(sum_rate(channels, FOUND.beams, phases), FOUND.sum_rate)


def test_beams_follow_their_names():
    for beams in Named(FOUND.beams.T, "chain", "drop"), Named(FOUND.beams, "drop", "chain"):
        assert_allclose(sum_rate(H, beams, FOUND.phases), FOUND.sum_rate)


@pytest.mark.parametrize("name", ["bs", "BS", "bs_antennas"])
def test_a_named_lens_may_be_smaller_than_a_user(name):
    small = H[0].swapaxes(1, 2)
    found = solve(Named(small, "user", name, "ut"), "so", 2)
    assert_allclose(found.sum_rate, solve(list(small), "so", 2).sum_rate)


def test_the_advice_on_a_cell_from_loadmat_works(tmp_path):
    holder = np.empty(4, object)
    holder[:] = list(H[0])
    savemat(tmp_path / "H.mat", {"H": holder, "sim": {"H": H}})
    loaded = loadmat(tmp_path / "H.mat")
    for wrong in loaded["H"], list(loaded["H"]), loaded["sim"], loaded:
        with pytest.raises(InputError, match=r"list\(cell.ravel\(\)\).*lenslib.load_channels"):
            solve(wrong, "so", 4)
    assert_allclose(solve(list(loaded["H"].ravel()), "so", 4).sum_rate, FOUND.sum_rate[0])
