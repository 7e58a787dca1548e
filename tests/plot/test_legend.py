"""Where the legend goes, and that names are plain text."""

import io

import pytest

import qmart
from qmart import plot
from qmart.plot._sweep import sweep_figure

matplotlib = pytest.importorskip("matplotlib")
Figure = pytest.importorskip("matplotlib.figure").Figure

MARKET = qmart.Market([[1, 1, 1], [80, 100, 120]], [1, 100])
CALL = "max(S - 100, 0)"
BOUNDS = qmart.price_bounds(MARKET, CALL)
KINDS = {
    "bounds": lambda ax: plot.bounds([1, 2, 3], [BOUNDS, BOUNDS, None], ax=ax),
    "hedge": lambda ax: plot.hedge(MARKET, CALL, BOUNDS, ax=ax),
    "density": lambda ax: plot.density(MARKET, BOUNDS.upper, label="upper", ax=ax),
    "convergence": lambda ax: plot.convergence([qmart.Progress("upper", (1, 2), 1, 0.0)], ax=ax),
}
NAMES = ["$x^$", "_spread", r"a\b \$ $\frac$", "$5 to $6"]


def svg(figure):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(out := io.StringIO(), format="svg")
    return out.getvalue().replace("\N{ZERO WIDTH SPACE}", "")


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_legend_is_on_the_figure_and_clear_of_every_axes(kind, layout):
    figure = Figure(figsize=(8, 7), layout=layout)
    grid = list(figure.subplots(2, 2).flat)
    for ax in grid:
        KINDS[kind](ax)
    figure.draw_without_rendering()
    for ax in grid:
        box = ax.get_legend().get_window_extent()
        assert all(figure.bbox.contains(*corner) for corner in box.corners())
        assert not any(box.overlaps(other.bbox) for other in grid)
        assert not box.overlaps(ax.xaxis.label.get_window_extent())


def test_room_is_made_once_for_a_legend_that_is_drawn_again():
    ax = Figure().subplots()
    heights = [KINDS["density"](ax).get_position().height for _ in range(3)]
    assert heights == pytest.approx([heights[0]] * 3)


@pytest.mark.parametrize("name", NAMES)
def test_labels_are_plain_text_even_in_a_users_own_legend(name):
    a, b = Figure().subplots(2)
    plot.bounds([1, 2], [BOUNDS, None], label=name, ax=a)
    plot.density(MARKET, BOUNDS.upper, label=name, ax=b)
    plot.hedge(MARKET, CALL, BOUNDS, ax=b)
    assert [x.get_text() for x in a.get_legend().get_texts()] == [name, f"{name}: no measure"]
    assert svg(a.figure).count(f">{name}<") == 2
    a.legend()
    b.legend()
    assert svg(a.figure).count(f">{name}<") == 2


@pytest.mark.parametrize("name", NAMES)
def test_assets_and_titles_are_plain_text(name):
    market = qmart.Market([[1, 1], [80, 120]], [1, 100], names=["bond", name])
    a, b = Figure().subplots(2)
    plot.hedge(market, [0, 20], qmart.price_bounds(market, [0, 20]), ax=a)
    plot.density(market, [0.5, 0.5], ax=b)
    assert svg(a.figure).count(f">{name}<") == 2
    assert f">{name}<" in svg(sweep_figure(name, [], []))


def test_a_users_own_line_keeps_its_mathematics():
    ax = Figure().subplots()
    ax.plot([90, 100], [0, 1], label="$x^2$")
    text = KINDS["hedge"](ax).get_legend().get_texts()[0]
    assert (text.get_text(), text.get_parse_math()) == ("$x^2$", True)
