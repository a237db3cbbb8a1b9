"""Matrices as CSV or text, and what Octave saves as text or HDF5."""

import io

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from test_files import H, gaussian
from test_files_refusals import refusal

from lenslib.core.errors import InputError
from lenslib.files import read_channels

pytestmark = pytest.mark.filterwarnings("error", "ignore:.* only counts from")

MATRIX = np.array([[1.5 + 2j, -3e-5 - 4.25j, 5j], [0, 6, -7 + 1j]])
ROWS = "1.5+2i,-3e-05-4.25i,0+5i\n0+0i,6+0i,-7+1i\n"


def read(folder, text, encoding="utf-8"):
    (folder / "H.csv").write_bytes(text.encode(encoding))
    return read_channels(folder / "H.csv", axes="user,bs").channels[..., 0]


@given(
    delimiter=st.sampled_from([",", ", ", ";", "\t", " ", "   "]),
    value=st.sampled_from(["{}", "({})", '"{}"']),
    unit=st.sampled_from("ij"),
    title=st.sampled_from(["", "Canal à 28 GHz\n\n", "a,b,c\n", "sep=;\n", "# 1 2 3\n", "H [V]\n"]),
    gap=st.sampled_from(["\n", "\n\n", "\n  \n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
)
def test_any_spelling(tmp_path_factory, delimiter, value, unit, title, gap, newline, encoding):
    rows = [
        delimiter.join(map(value.format, row.split(","))) for row in ROWS.replace("i", unit).split()
    ]
    text = (title + gap.join(rows) + gap).replace("\n", newline)
    assert_array_equal(read(tmp_path_factory.mktemp("text"), text, encoding), MATRIX)


@pytest.mark.parametrize(
    "text",
    [
        "[1.5+2i -3e-05-4.25i 0+5i;0+0i 6+0i -7+1i]",
        "H = [\n  1.5 + 2i, -3e-05 - 4.25i, 5i;\n  0, 6, -7 + 1i\n];\n",
        "1,5+2i;-3E-05-4,25i;5i\n0;6;-7+i\n",
        "ant 1,ant 2,ant 3\n" + ROWS.replace("-", "\N{MINUS SIGN}"),
        "user,a,b,c\nfirst,1.5+2i,-3e-05-4.25i,5i\nsecond,0,6,-7+1i\n",
        "user,1,2,3\nA,1.5+2i,-3e-05-4.25i,5i,checked\nB,0,6,-7+1i\n",
        "1.5 + 2.0im,-3.0e-5 - 4.25im,0.0 + 5.0im\n0.0 + 0.0im,6.0 + 0.0im,-7.0 + 1.0im\n",
        "2×3 Matrix{ComplexF64}:\n 1.5+2.0im  -3.0e-5-4.25im  0+5im\n 0+0im  6+0im  -7+1im\n",
        "ComplexF32[1.5f0 + 2.0f0im -3.0f-5 - 4.25f0im 0 + 5im; 0 + 0im 6 + 0im -7 + 1im]",
        "(1.5,2) (-3e-05,-4.25) (0,5)\n(0,0) (6,0) (-7,1)\n",
        "H at 28.0 GHz\nA,(1.5,+2),(-3e-05,-4.25),(0,5)\nB,(0,0),(6,0),(-7,1)\n",
        "( 1.5D+00, 2.0D+00) (-3.0D-05,-4.25D+00) (0.,5.)\n(0.,0.) (6.,0.) (-7.,1.)\n",
        "[[(1.5, 2), (-3e-05, -4.25), (0, 5)], [(0, 0), (6, 0), (-7, 1)]]",
        "base station at (10.5, 3.0)\n" + ROWS.replace("\n", ',"(4.5, 7.0)"\n'),
        "h1im,h2im,h3im\n" + ROWS,
        str(MATRIX.tolist()),
        np.array2string(MATRIX, max_line_width=30),
        pd.DataFrame(MATRIX).to_csv(),
        pd.DataFrame(MATRIX).to_csv(index=False),
    ],
)
def test_other_writers(tmp_path, text):
    assert_array_equal(read(tmp_path, text), MATRIX)


def test_a_minus_after_a_plus_is_a_minus(tmp_path):
    """A format such as "%g+%gi" writes it so."""
    assert read(tmp_path, "1.5+-2i,-1+-3e-2j,1+2i\n").tolist() == [[1.5 - 2j, -1 - 0.03j, 1 + 2j]]


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("header", [False, True])
@pytest.mark.parametrize("sep", ",;\t")
def test_what_pandas_leaves_empty_is_never_lost_without_a_word(tmp_path, index, header, sep):
    for missing in [*(np.s_[row] for row in range(4)), *(np.s_[:, column] for column in range(3))]:
        matrix = gaussian(4, 3)
        matrix[missing] = np.nan
        text = pd.DataFrame(matrix).to_csv(index=index, header=header, sep=sep)
        # Only at an edge can a gap pass for a margin, and then a warning will do.
        is_edge = missing in (3, np.s_[:, 2]) or (missing == 0 and not header)
        with pytest.raises(InputError, match="line . has|missing" if is_edge else "line . has"):
            read(tmp_path, text)


@pytest.mark.parametrize("word", ["NA", "#N/A", "NULL", "nan", "NaN+NaNi"])
@pytest.mark.parametrize("form", ["{0},1i,2i\n{0},3i,4i\n", "{0},{0}\n1i,2i\n", "1i,2i\n{0},3i\n"])
def test_words_for_a_missing_value_are_not_titles_or_remarks(tmp_path, word, form):
    with pytest.raises(InputError, match="NaN at|may not be a channel"):
        read(tmp_path, form.format(word))


@pytest.mark.parametrize("text", [f"Title,,\n,,\n{ROWS}", f"{ROWS},,\n", ROWS.replace("\n", ",\n")])
def test_a_spreadsheets_margin_is_read_with_a_warning(tmp_path, text):
    with pytest.warns(UserWarning, match="empty row or column"):
        assert_array_equal(read(tmp_path, text), MATRIX)


@pytest.mark.parametrize("index", [False, True])
def test_parts_in_alternate_columns_under_pandas_labels(tmp_path, index):
    matrix = gaussian(8, 3)
    pd.DataFrame(matrix.view(float)).to_csv(tmp_path / "H.csv", index=index)
    found = read_channels(tmp_path / "H.csv", axes="bs,user,reim")
    assert_allclose(found.channels[..., 0], matrix.T)


@pytest.mark.parametrize("spelling", ["{}", "{}.0", "{}+0i", "({}+0j)", "{:.6e}", "{}.000-0.000i"])
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("rows", [2, 9])
def test_a_count_is_known_by_its_values_and_reported(tmp_path, spelling, first, rows):
    matrix = gaussian(rows, 3)
    lines = (
        ",".join([spelling.format(count), *map(str, row)])
        for count, row in enumerate(matrix, first)
    )
    with pytest.warns(UserWarning, match=f"column 1 only counts from {first}, so it is skipped"):
        assert_array_equal(read(tmp_path, "\n".join(lines)), matrix)


def test_counts_of_rows_and_columns_beside_real_and_imaginary_parts(tmp_path):
    matrix = gaussian(8, 3)
    table = np.column_stack([np.arange(1, 9), matrix.view(float)])
    np.savetxt(tmp_path / "H.csv", np.vstack([np.arange(7), table]), delimiter=",")
    with pytest.warns(UserWarning, match="only counts") as caught:
        found = read_channels(tmp_path / "H.csv", axes="bs,user,reim")
    assert len(caught) == 2
    assert_allclose(found.channels[..., 0], matrix.T)


def test_a_small_matrix_of_whole_numbers_keeps_a_column_that_happens_to_count(tmp_path):
    assert read(tmp_path, "1+0i,3+2i\n2+0i,0+1i\n").tolist() == [[1, 3 + 2j], [2, 1j]]


def test_numpy_savetxt(tmp_path):
    np.savetxt(text := io.StringIO(), H[..., 0], header="3 users", footer="end")
    assert_array_equal(read(tmp_path, text.getvalue()), H[..., 0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"title\n\n{ROWS}1+1i,2+2i\n", "line 5 has 2 values, but the first row has 3"),
        (f"{ROWS}1+1i,,2+2i\n", "line 3 has a missing value"),
        (f"{ROWS}#REF!,1i,2i\n", "line 3 has '#REF!'"),
        (f"{ROWS}second drop\n{ROWS}", "line 3 has 'second'"),
        (f"oops,bad,1+1i\n{ROWS}", "line 1 has 'oops'"),
        ("1,5+2,5i,3,5+4,5i\n", "line 1 has '5+2'"),
        ("1,234+2i;3+4i\n", "line 1 has '1,234+2i'"),
        (f"1.0e-04 *\n{ROWS}", "line 1 "),
        (f"-30,0,30\n{ROWS}", "line 1 starts the first row, which has no imaginary parts"),
        ("17,1+1i,2i\n40,3+1i,4i\n", "line 1 starts column 1, which has no imaginary parts"),
        ("1+1i,2i,87.5\n3+1i,4i,20.1\n", "line 1 starts column 3"),
        ("0.5,0.25\n0.75,(0.15)\n", "line 2 has (0.15), which a spreadsheet may write for a neg"),
        ("0.5;(1,5E-03)\n0.75;(2)\n", "line 1 has (1,5E-03), which a spreadsheet"),
        ("(1,5) (2,0)\n(3,1) (0,4)\n", "line 1 "),
        ("(1,5);(2,0)\n(3,1);(0,4)\n", "or a complex number as 1+5i or (1.0,5.0)"),
        ("Run 3\n1e-5+j2e-5,3e-5-j1e-5\n", "line 2 has '1e-5+j2e-5' where a number such as"),
        ("Complex[1.5];Complex[2.5]\n", "line 1 has 'Complex[1.5]'"),
        (f"{ROWS}[1i,2i,3i]\n", "line 3 opens a bracket"),
        (str(H), "line 1 opens more than two axes"),
    ],
)
def test_the_line_at_fault_is_named(tmp_path, text, cause):
    (tmp_path / "H.txt").write_text(text)
    assert cause in refusal(tmp_path / "H.txt")


def octave_text(name, value):
    """A variable as Octave's plain save writes it."""
    head = f"# name: {name}\n# type: "
    if isinstance(value, str):
        return f"{head}string\n# elements: 1\n# length: {len(value)}\n{value}\n\n\n"
    if isinstance(value, list):
        entries = "".join(octave_text("<cell-element>", entry) for entry in value)
        return f"{head}cell\n# rows: 1\n# columns: {len(value)}\n{entries}"
    if isinstance(value, dict):
        fields = "".join(octave_text(*field) for field in value.items())
        return f"{head}scalar struct\n# ndims: 2\n 1 1\n# length: {len(value)}\n{fields}"
    if value.ndim == 2:
        sizes, rows = "# rows: {}\n# columns: {}".format(*value.shape), value
    else:
        sizes = f"# ndims: {value.ndim}\n " + " ".join(map(str, value.shape))
        rows = value.reshape(-1, 1, order="F")
    lines = ["".join(f" ({entry.real},{entry.imag})" for entry in row) for row in rows]
    return f"{head}complex matrix\n{sizes}\n" + "\n".join(lines) + "\n\n\n"


def octave_hdf5(parent, name, value):
    """A variable as Octave's save -hdf5 writes it."""
    group = parent.create_group(name)
    group.attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
    if isinstance(value, str):
        kind, group["value"] = "string", np.frombuffer(value.encode(), np.int8)[:, None]
    elif isinstance(value, np.ndarray):
        kind = "complex matrix"
        group["value"] = value.T.copy().view([("real", float), ("imag", float)])
    else:
        kind, inside = "scalar struct", group.create_group("value")
        if isinstance(value, list):
            kind, inside["dims"] = "cell", [len(value), 1]
            value = {f"_{index}": entry for index, entry in enumerate(value)}
        for field in value.items():
            octave_hdf5(inside, *field)
    group["type"] = np.bytes_(kind)


def write_octave(folder, kind, **variables):
    path = folder / f"octave.{kind}"
    if kind == "h5":
        with h5py.File(path, "w") as file:
            for variable in variables.items():
                octave_hdf5(file, *variable)
    else:
        body = "".join(octave_text(*variable) for variable in variables.items())
        path.write_text(f"# Created by Octave\n{body}")
    return path


@pytest.mark.parametrize("kind", ["txt", "h5"])
def test_octave(tmp_path, kind):
    users = gaussian(12, 8, 2)
    path = write_octave(tmp_path, kind, note="28 GHz", sim={"users": list(users), "by": "me"}, H=H)
    assert_array_equal(read_channels(path, var="H", axes="user,bs,ut").channels, H)
    assert_array_equal(read_channels(path, var="sim.users", axes="bs,ut").channels, users)
    assert "note of type string does not hold numbers" in refusal(path, var="note")


def test_octaves_bare_dataset_keeps_its_order_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="var='H' has Octave's order"):
        found = read_channels(write_octave(tmp_path, "h5", H=H), var="H.value", axes="ut,bs,user")
    assert_allclose(found.channels, H)


@pytest.mark.parametrize("lost", [8, 200])
def test_truncated_octave_text(tmp_path, lost):
    path = write_octave(tmp_path, "txt", H=H)
    path.write_text(path.read_text()[:-lost])
    assert "line 2 starts an array of 48 values" in refusal(path, axes="user,bs,ut")


def test_of_a_variable_that_octave_appended_the_last_is_read(tmp_path):
    path = write_octave(tmp_path, "txt", H=H[:2], sim={"H": H[:2], "old": H})
    path.write_text(path.read_text() + octave_text("H", 2 * H) + octave_text("sim", {"H": 3 * H}))
    assert_array_equal(read_channels(path, var="H", axes="user,bs,ut").channels, 2 * H)
    assert_array_equal(read_channels(path, var="sim.H", axes="user,bs,ut").channels, 3 * H)
    assert "no array 'sim.old'" in refusal(path, var="sim.old")
