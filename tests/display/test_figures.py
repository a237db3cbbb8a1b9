"""A reader's methods can be told apart in a figure, and the figure is fit for a journal."""

import io
import re

import matplotlib.style
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from lenslib.display import curves, label, look, use_style
from lenslib.methods import METHODS

SEVEN = ["optimal", "search", "pdd", "pdd-paper", "so", "ia", "mrc-ao"]


def draw(axes, *methods):
    """Return the colour and the marker that each of these methods is drawn with."""
    row = {"users": 2, "method": list(methods), "mean": 1.0, "low": 0.5, "high": 1.5}
    curves(axes, pd.DataFrame(row), "x", "y", legend=False)
    return [(line.get_color(), line.get_marker()) for line in axes.lines[-len(methods) :]]


def test_a_readers_methods_differ_from_each_other_and_from_the_built_in_ones():
    so, *own = draw(Figure().subplots(), "so", *(f"mine {number}" for number in range(30)))
    assert so == (look("so")["color"], look("so")["marker"]) and len(set(own)) == 30
    for trait, values in zip(("color", "marker"), zip(*own, strict=True), strict=True):
        assert len(set(values[:5])) == 5
        assert not set(values) & {look(name)[trait] for name in METHODS}


def test_a_method_keeps_its_look_in_every_panel_of_a_figure():
    top, bottom = Figure().subplots(2)
    _, first, second = draw(top, "so", "first", "second")
    third, again = draw(bottom, "third", "second")
    assert again == second and third[0] not in (first[0], second[0])


@pytest.fixture
def style():
    """Undo what a test does to Matplotlib's settings."""
    with matplotlib.rc_context():
        yield


def drawn(width=3.5, methods=SEVEN):
    """A figure in which the later methods have the wider bands."""
    rows = [
        {"users": users, "method": method, "mean": users, "low": users - n, "high": users + n}
        for n, method in enumerate(methods, start=1)
        for users in (2, 4)
    ]
    figure = Figure(figsize=(width, 3))
    curves(figure.subplots(), pd.DataFrame(rows), "Users", "Loss (%) from the optimum")
    return figure


def saved(figure, suffix):
    figure.savefig(file := io.BytesIO(), format=suffix)
    return file.getvalue()


@pytest.mark.parametrize("width", [2.5, 3.5, 5, 7.16])
@pytest.mark.parametrize("methods", [SEVEN, SEVEN[3:], ["so", "a long name for a method " * 2]])
@pytest.mark.parametrize("prepare", [use_style, matplotlib.rcdefaults])
def test_the_legend_is_inside_the_figure_and_above_the_axes(style, prepare, methods, width):
    prepare()
    figure = drawn(width, methods)
    figure.draw_without_rendering()
    (legend,) = figure.legends
    box = legend.get_window_extent()
    assert 0 <= box.x0 < box.x1 <= figure.bbox.x1
    assert figure.axes[0].bbox.y1 <= box.y0 < box.y1 <= figure.bbox.y1
    assert [text.get_text() for text in legend.texts] == list(map(label, methods))
    assert legend.texts[0].get_fontsize() >= 8 or len(methods) == 2


def test_two_panels_share_one_legend_and_a_readers_own_stays():
    figure, row = Figure(), {"users": 2, "mean": 1.0, "low": 0.5, "high": 1.5}
    own = figure.legend(handles=[], title="Mine")
    for axes, methods in zip(figure.subplots(2), (["so", "ia"], ["so", "pdd"]), strict=True):
        curves(axes, pd.DataFrame({**row, "method": methods}), "x", "y")
    kept, shared = figure.legends
    assert kept is own and [text.get_text() for text in shared.texts] == ["SO", "IA", "Our PDD"]


def test_an_eps_has_pale_bands_with_the_narrow_one_on_top(style, caplog):
    use_style()
    eps = saved(drawn(methods=["so", "ia"]), "eps").decode("latin-1")
    colours = np.array(re.findall(r"(\S+) (\S+) (\S+) setrgbcolor", eps), float)
    pale = [1 - 0.18 * (1 - np.array(to_rgb(look(name)["color"]))) for name in ("ia", "so")]
    np.testing.assert_allclose(colours[:2], pale, atol=1e-3)
    assert "transparency" not in caplog.text


def test_a_band_stays_transparent_in_other_formats(style):
    use_style()
    figure = drawn()
    saved(figure, "eps")
    assert b"/ca 0.18" in saved(figure, "pdf") and b"opacity: 0.18" in saved(figure, "svg")


def test_no_font_is_of_type_3(style):
    use_style(font_size=9)
    eps, pdf = saved(drawn(), "eps"), saved(drawn(), "pdf")
    assert set(re.findall(rb"/FontType (\d+)", eps)) == {b"42"}
    assert b"/Type3" not in pdf and b"/FontFile2" in pdf


@pytest.mark.parametrize(
    "own", ["dark_background", {"text.usetex": True}, {"figure.autolayout": True}, "ggplot"]
)
def test_a_readers_own_settings_do_not_reach_the_books_style(style, own):
    matplotlib.rcdefaults()
    use_style()
    expected = saved(drawn(), "rgba")
    matplotlib.style.use(own)
    use_style()
    assert saved(drawn(), "rgba") == expected
