"""The reference's recipes run as they are printed. The first needs PyTorch, and is left out."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from tiny_book import REPOSITORY

PAGE = (REPOSITORY / "book/reference/recipes.md").read_text("utf-8")
_, CDF, FEW_BITS, COLUMN = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(recipe):
        names = {}
        exec(recipe, names)
        return names

    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    plt.close("all")
    with plt.rc_context():
        yield run
    plt.close("all")


def test_the_cdf_has_every_user_of_every_drop(run, tmp_path):
    run(CDF)
    search, _, ia = (line.get_xdata()[1:] for line in plt.gca().lines)
    assert len(search) == 200 * 8 and np.median(search) > np.median(ia)
    assert (tmp_path / "cdf.pdf").exists()


def test_more_bits_lose_less_and_the_search_less_than_rounding(run, capsys):
    run(FEW_BITS)
    rates = re.findall(r"rounded (\S+), searched (\S+)", capsys.readouterr().out)
    rounded, searched = np.array(rates, float).T
    assert len(rates) == 3 and (np.diff(rounded) > 0).all() and (searched > rounded).all()


def test_the_column_wide_figure_holds_its_legend(run, tmp_path):
    figure = run(COLUMN)["fig"]
    (legend,) = figure.legends
    assert legend.get_window_extent().width <= figure.bbox.width
    assert "/FontType 3" not in (tmp_path / "rates.eps").read_text("latin-1")
