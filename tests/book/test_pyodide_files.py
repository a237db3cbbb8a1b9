"""Fetch Pyodide's files and copy them into a book, from a stand-in for its distribution."""

import hashlib
import io
import json
import subprocess
import sys
import zipfile

import pytest
from lite_page import QuietHandler, serving
from site_package import distribution
from tiny_book import REPOSITORY, contents

PAGE = b"<html>Sign in to this network</html>"


@pytest.fixture
def published(tmp_path):
    """Every package depends on six, and nothing needs sympy."""
    folder = tmp_path / "published"
    folder.mkdir()
    stdlib = io.BytesIO()
    zipfile.ZipFile(stdlib, "w").close()
    files = {
        "pyodide.mjs": f'version = "{distribution.VERSION}"'.encode(),
        "pyodide.asm.mjs": b"export default python",
        "pyodide.asm.wasm": b"\0asm",
        "python_stdlib.zip": stdlib.getvalue(),
    }
    packages = {}
    for name in (*distribution.CHAPTER_PACKAGES, "h5py", "six", "sympy"):
        files[f"{name}.whl"] = name.encode()
        digest = hashlib.sha256(name.encode()).hexdigest()
        packages[name] = {"file_name": f"{name}.whl", "sha256": digest, "depends": ["Six"]}
    files[distribution.LOCK] = json.dumps({"packages": packages}).encode()
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return folder


def fetch(address, folder):
    """Run the script on a Python that has no packages."""
    script = [sys.executable, "-S", REPOSITORY / "scripts" / "fetch_pyodide.py", folder]
    return subprocess.run([*script, "--address", address], capture_output=True, text=True)


def by_name(folder):
    return {path.name: data for path, data in contents(folder).items()}


def test_the_script_fetches_what_the_site_needs(tmp_path, published):
    assert fetch(published.as_uri(), tmp_path / "own").returncode == 0
    (published / "sympy.whl").unlink()
    assert by_name(tmp_path / "own") == by_name(published)


def test_the_script_goes_on_without_h5py_and_says_what_that_costs(tmp_path, published):
    (published / "h5py.whl").unlink()
    fetched = fetch(published.as_uri(), tmp_path / "own")
    assert fetched.returncode == 0 and "no HDF5 file" in fetched.stderr


@pytest.mark.parametrize("name", ["numpy.whl", "scipy.whl", "six.whl", *distribution.RUNTIME])
def test_a_page_in_place_of_a_file_is_refused_and_not_saved(tmp_path, published, name):
    (published / name).write_bytes(PAGE)
    fetched = fetch(published.as_uri(), tmp_path / "own")
    assert fetched.returncode == 1 and fetched.stderr.count("\n") == 1
    assert name in fetched.stderr or "another version" in fetched.stderr
    assert PAGE not in contents(tmp_path / "own").values()


def test_a_cut_download_is_named_and_a_second_try_mends_the_folder(tmp_path, published):
    class Cutting(QuietHandler):
        def copyfile(self, source, output):
            output.write(source.read(2 if "scipy" in self.path else -1))

    with serving(published, Cutting) as address:
        fetched = fetch(address, tmp_path / "own")
    assert fetched.stderr.endswith("the download of scipy.whl was cut short\n")
    assert fetched.returncode == 1 and "Traceback" not in fetched.stderr
    (tmp_path / "own" / "numpy.whl").write_bytes(PAGE)
    assert fetch(published.as_uri(), tmp_path / "own").returncode == 0
    assert by_name(tmp_path / "own").items() <= by_name(published).items()
    assert distribution.holds(tmp_path / "own", distribution.CHAPTER_PACKAGES)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("numpy.whl", None, "has no numpy.whl"),
        ("numpy.whl", "<html>", "numpy.whl is damaged"),
        ("scipy.whl", "<html>", "scipy.whl is damaged"),
        ("pyodide.mjs", '"0.1"', "another version"),
        (distribution.LOCK, "[]", "not Pyodide's lock file"),
    ],
)
def test_a_wrong_folder_is_not_copied(tmp_path, published, name, text, cause):
    (published / name).unlink()
    if text:
        (published / name).write_text(text)
    with pytest.raises(OSError, match=cause):
        distribution.copy_for_offline(published, tmp_path / "book")
    assert not (tmp_path / "book").exists()


def test_a_folder_with_numpy_alone_serves_the_playground(tmp_path, published, capsys):
    for wheel in published.glob("*.whl"):
        if wheel.stem not in ("numpy", "six"):
            wheel.unlink()
    (tmp_path / "_static").mkdir()
    distribution.copy_for_offline(published, tmp_path)
    assert set(by_name(tmp_path / "_static")) == {f"{name}.js" for name in by_name(published)}
    assert "playground only" in capsys.readouterr().err
