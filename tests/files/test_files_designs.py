"""A written design is the one that was found, and writing loses nothing."""

import errno
import json
import os
import re
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat, whosmat

import lenslib
from lenslib.files import designs, save_design

H = lenslib.Scenario(bs_antennas=16, users=3, ut_antennas=2).draw(drops=2, seed=0)
SOLUTION = lenslib.solve(H, "so", rf_chains=4)
READERS = {".json": lambda path: json.loads(path.read_text()), ".npz": np.load, ".MAT": loadmat}


@pytest.mark.parametrize(("suffix", "first_beam"), [(".json", 0), (".npz", 0), (".MAT", 1)])
def test_the_written_design_has_the_written_rate(tmp_path, suffix, first_beam):
    path = tmp_path / f"dessin é{suffix}"
    save_design(path, SOLUTION, settings={"method": "so"})
    saved = dict(READERS[suffix](path))
    assert saved["beams_count_from"] == first_beam and saved["method"] == "so"
    beams, phases = (
        np.array(saved["beams"]) - first_beam,
        np.exp(1j * np.array(saved["phases_rad"])),
    )
    assert_allclose(lenslib.sum_rate(H, beams, phases), np.ravel(saved["sum_rate"]))
    assert list(tmp_path.iterdir()) == [path]


DESIGNS = {
    "drops": H,
    "one drop": H[0],
    "one antenna": H[..., :1],
    "uneven users": [H[:, 0, :, :1], H[:, 1]],
    "one drop of uneven users": [H[0, 0], H[0, 1, :, :1]],
    "a band": np.stack([H, H[::-1]], axis=1),
}


@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize("case", DESIGNS)
def test_the_documented_lines_score_any_saved_design_again(case, suffix, tmp_path):
    page = (Path(__file__).parents[2] / "book/reference/api.md").read_text("utf-8")
    (lines,) = re.findall(r"\nsaved = [^\n]*\n(.*?)```", page, re.DOTALL)
    solution = lenslib.solve(DESIGNS[case], "so", 4)
    save_design(path := tmp_path / f"design{suffix}", solution)
    scope = {"np": np, "lenslib": lenslib, "H": DESIGNS[case], "saved": dict(READERS[suffix](path))}
    exec(lines, scope)
    assert_allclose(scope["rates"], solution.sum_rate, strict=True)


@pytest.mark.parametrize("suffix", READERS)
@pytest.mark.parametrize("ut_antennas", [2, [1, 2]])
def test_a_scenario_a_bound_and_settings_of_any_name_are_kept(suffix, ut_antennas, tmp_path):
    cell = lenslib.Scenario(6, 2, ut_antennas)
    solution = lenslib.solve(cell.draw(2), "optimal", 2, effort=1)
    settings = asdict(cell) | {"file": "H.mat", "allow_pickle": 3}
    save_design(path := tmp_path / f"design{suffix}", solution, settings=settings)
    saved = dict(READERS[suffix](path))
    assert_array_equal(np.ravel(saved["upper_bound"]), solution.upper_bound)
    for name, value in settings.items():
        assert (np.ravel(saved[name]) == value).all()


def test_one_drop_of_unequal_users(tmp_path):
    solution = lenslib.solve([H[0, 0], H[0, 1, :, :1]], "so", rf_chains=4)
    save_design(tmp_path / "design.json", solution)
    save_design(tmp_path / "design.npz", solution)
    wide, narrow = (np.angle(phases).tolist() for phases in solution.phases)
    assert READERS[".json"](tmp_path / "design.json")["phases_rad"] == [[wide, narrow]]
    with np.load(tmp_path / "design.npz") as saved:
        assert_array_equal(saved["phases_rad"], [[wide, [*narrow, np.nan]]])
        assert saved["ut_antennas"].tolist() == [2, 1]


def test_only_force_overwrites(tmp_path):
    (path := tmp_path / "design.json").write_text("mine")
    with pytest.raises(lenslib.InputError, match="force=True"):
        save_design(path, SOLUTION)
    assert path.read_text() == "mine"
    save_design(path, SOLUTION, force=True)
    assert json.loads(path.read_text())["beams"] == SOLUTION.beams.tolist()


def test_a_file_that_appears_while_writing_is_kept(tmp_path, monkeypatch):
    path = tmp_path / "design.json"
    monkeypatch.setattr(designs.os, "fsync", lambda _: path.write_text("mine"))
    with pytest.raises(lenslib.InputError, match="exists"):
        save_design(path, SOLUTION)
    assert path.read_text() == "mine"


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (path := tmp_path / "design.npz").write_text("mine")
    monkeypatch.setattr(designs.os, "fsync", fail)
    with pytest.raises(lenslib.InputError, match="space"):
        save_design(path, SOLUTION, force=True)
    assert path.read_text() == "mine" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("design.csv", {}, ".json, .npz or .mat"),
        ("missing/design.npz", {}, "does not exist"),
        ("design.npz", {"beams": 4}, "rename"),
        ("design.npz", {"ut_antennas": 3}, "rename"),
        ("design.npz", {"ut_antennas": [2, 2]}, "rename"),
        ("design.npz", {"start": None}, "numbers or text"),
    ],
)
def test_refusals_write_nothing(tmp_path, name, settings, cause):
    with pytest.raises(lenslib.InputError, match=cause):
        save_design(tmp_path / name, SOLUTION, settings=settings)
    assert not list(tmp_path.iterdir())


def test_matlab_sees_doubles_and_a_long_seed_keeps_its_digits(tmp_path):
    solution = lenslib.solve(H, "so", 4)
    settings = {"rf_chains": 4, "paths": [1, 2], "seed": 2**53 + 1, "method": "so"}
    save_design(path := tmp_path / "design.mat", solution, settings=settings)
    classes = {name: kind for name, _, kind in whosmat(path)}
    others = {name: kind for name, kind in classes.items() if kind != "double"}
    assert others == {"seed": "int64", "method": "char", "converged": "logical"}
    saved = loadmat(path, mat_dtype=True)
    assert saved["seed"].item() == 2**53 + 1
    assert_array_equal(saved["ut_antennas"].ravel(), [float(H.shape[-1])] * H.shape[1], strict=True)
    assert_array_equal(saved["beams"], solution.beams + 1.0, strict=True)


@pytest.mark.parametrize("kind", [np.int64, np.uint8, float])
def test_beams_are_scored_as_earlier_releases_matlab_and_octave_store_them(kind, tmp_path):
    solution = lenslib.solve(H, "so", 4)
    savemat(path := tmp_path / "design.mat", {"beams": (solution.beams + 1).astype(kind)})
    beams = loadmat(path)["beams"] - 1
    assert_allclose(lenslib.sum_rate(H, beams, solution.phases), solution.sum_rate)


@pytest.mark.parametrize(
    ("suffix", "settings", "cause"),
    [
        (".mat", {"σ": 1.0}, "a setting named 'σ'; name it in Latin letters"),
        (".mat", {"": 1.0}, "a setting named ''"),
        (".json", {"gain": 1j}, "finite real numbers.*gain"),
        (".json", {"snr": np.inf}, "finite real numbers.*snr"),
    ],
)
def test_a_setting_that_a_format_cannot_hold_is_named(tmp_path, suffix, settings, cause):
    with pytest.raises(lenslib.InputError, match=cause):
        save_design(tmp_path / f"design{suffix}", SOLUTION, settings=settings)
    assert not list(tmp_path.iterdir())
    save_design(tmp_path / "design.npz", SOLUTION, settings=settings)
    assert (
        settings.items()
        <= {n: v.tolist() for n, v in np.load(tmp_path / "design.npz").items()}.items()
    )
