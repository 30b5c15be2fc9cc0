import io
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sparserec as sr

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")
import matplotlib.pyplot as plt  # noqa: E402

# A formula that Matplotlib would fail on, if it took it for one.
NOT_MATH = r"$\nope{$"


@pytest.fixture(autouse=True)
def every_figure_renders():
    yield
    for number in plt.get_fignums():
        plt.figure(number).savefig(io.BytesIO(), format="raw", dpi=30)
    plt.close("all")


def texts(artists):
    return [artist.get_text() for artist in artists]


def legend(ax):
    found = ax.get_legend()
    return dict(
        zip(texts(found.texts), (h.get_facecolor() for h in found.legend_handles), strict=True)
    )


def test_a_design_shows_its_cells():
    design = sr.designs.KautzSingleton(20, 2)
    drawn = (sr.plot.design(design).images[0].get_array() != 1).any(axis=2)
    assert [np.flatnonzero(column).tolist() for column in drawn.T] == [
        design.column(item).tolist() for item in range(20)
    ]


def test_outcomes_colour_each_item_by_its_verdict():
    design = sr.designs.Matrix([[1, 1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 1, 1]])
    ax = sr.plot.design(design, [1, 1, 0, 0], unknown=[3], samples=["a", NOT_MATH, "c", "d"])
    cells = ax.images[0].get_array()
    colours = legend(ax)
    expected = {(1, 0): "certain", (0, 1): "possible", (2, 2): "cleared", (0, 3): "positive test"}
    assert all(tuple(cells[place]) == colours[name] for place, name in expected.items())
    assert texts(ax.texts) == ["+", "+", "−", "?"]


def test_a_wrong_outcome_is_marked():
    design = sr.designs.KautzSingleton(200, 2, false_positives=1)
    outcomes = design.measure([7])
    stray = np.flatnonzero(~outcomes)[3]
    outcomes[stray] = True
    ax = sr.plot.design(design, outcomes)
    assert [text.xy[1] for text in ax.texts if "wrong" in text.get_text()] == [stray]
    assert {x for line in ax.lines for x in line.get_xdata()} == {7}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        ([True, False, None], {}, {(1, 0): "+", (2, 0): "−", (3, 0): "?"}),
        (np.array([1.5, np.nan]), {"fill": "columns"}, {(1, 0): "1.5", (1, 1): "?"}),
        ({"p24": "007", " A01": "$^$"}, {"wells": 384}, {(24, 15): "007", (1, 0): "$^$"}),
        ({"A1": "peptide_10"}, {}, {(1, 0): "peptide_\n10"}),
    ],
)
def test_a_plate_puts_each_value_in_its_well(values, options, expected):
    ax = sr.plot.plate(values, **options)
    assert {text.get_position(): text.get_text() for text in ax.texts} == expected
    assert len(ax.patches) == options.get("wells", 96)


def test_success_beside_the_counting_bound():
    designs = [sr.designs.Bernoulli(64, 2, tests=tests) for tests in (40, 10)]
    results = [sr.adversaries.simulate(design, trials=50) for design in designs]
    ax = sr.plot.success(64, 2, [40, 10], results, label=NOT_MATH)
    assert sr.plot.success(64, 2, [20], [0.5], ax=ax) is ax
    bound, measured, _ = ax.lines
    assert bound.get_ydata() == pytest.approx(2 ** bound.get_xdata() / 2016)
    assert measured.get_xydata().tolist() == [[10, results[1].rate], [40, results[0].rate]]
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == results[0].high


@pytest.mark.parametrize(("n", "k"), [(2**64, 50), (1000, 3), (2, 1), (1, 1)])
def test_the_walk_has_a_bar_for_each_stage(n, k):
    design = sr.designs.Prefix(n, k)
    outcomes = design.measure(range(k))
    bars = sr.plot.walk(design, outcomes).patches
    assert [bar.get_height() for bar in bars] == [alive for _, alive in design.trace(outcomes)]
    assert [bar.get_bbox().xmin for bar in bars[1:]] == [bar.get_bbox().xmax for bar in bars[:-1]]


def test_heavy_keys_with_their_bounds():
    sketch = sr.sketches.HeavyChanges(3, "str")
    assert not sr.plot.heavy(sketch.heavy()).patches
    sketch.update([NOT_MATH, "", *map(str, range(300))], [900, -500, *[1] * 300])
    hits = sketch.heavy()
    ax = sr.plot.heavy(hits, top=2)
    assert texts(ax.get_yticklabels()) == [NOT_MATH, "(empty)"]
    assert [bar.get_width() for bar in ax.patches] == hits.estimates[:2].tolist()
    spans = [segment[:, 0].tolist() for segment in ax.collections[0].get_segments()]
    assert spans == np.transpose([hits.lower, hits.upper])[:2].tolist()


def test_a_spectrum():
    found = sr.spectral.sparse_fft(1j * np.exp(2j * np.pi * 37 * np.arange(256) / 256), 1)
    ax = sr.plot.spectrum(found)
    assert ax.lines[0].get_xydata().tolist() == [[37, pytest.approx(256)]]
    assert texts(ax.texts) == ["37"]
    assert ax.get_xlim()[1] > 256
    assert not sr.plot.spectrum(sr.spectral.sparse_wht(np.zeros(16), 1)).texts


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: sr.plot.design(sr.designs.Prefix(2**64, 5)), "too many to draw"),
        (lambda: sr.plot.design(sr.designs.Matrix([[1, 0]]), samples=["a"]), "1 names"),
        (lambda: sr.plot.design(sr.designs.Matrix([[1, 0]]), [1, 0]), "2 outcomes"),
        (lambda: sr.plot.plate([0] * 97), "at most 96"),
        (lambda: sr.plot.plate({"I1": 0}), "not a well"),
        (lambda: sr.plot.plate({"A1": 0, "a01": 1}), "given twice"),
        (lambda: sr.plot.plate([], wells=100), "96 or 384"),
        (lambda: sr.plot.success(10, 1, [1, 2], [0.5]), "2 numbers of tests and 1 rates"),
        (lambda: sr.plot.success(10, 1, [1], [50]), "from 0 to 1"),
        (lambda: sr.plot.walk(sr.designs.Matrix([[1]]), [1]), "only a Prefix"),
    ],
)
def test_bad_arguments_draw_nothing(draw, message):
    with pytest.raises((ValueError, TypeError), match=message):
        draw()
    assert not plt.get_fignums()


def test_importing_the_package_imports_no_extra():
    script = "import sys, sparserec._cli; from sparserec import *; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "sparserec.plot" in loaded.split()
    assert not {"matplotlib", "pyarrow", "pandas", "dask", "pyspark", "openpyxl"} & {
        *loaded.split()
    }


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ModuleNotFoundError, match=r'extra "plot".* install "matplotlib'):
        sr.plot.plate([True])
    monkeypatch.undo()


def test_success_simulates_a_users_decoder():
    class Nobody(sr.decoders.Decoder):
        def decode(self, design, outcomes, unknown):
            return []

    def make(tests, seed):
        return sr.designs.Bernoulli(100, 2, tests=tests, seed=seed)

    for decoder, rates in [(None, [0, 1]), (Nobody(), [0, 0])]:
        ax = sr.plot.success(100, 2, [2, 200], make, decoder=decoder, trials=20)
        assert ax.lines[-1].get_xydata().T.tolist() == [[2, 200], rates]


def test_the_decoders_rank_as_they_are_known_to():
    example = pytest.importorskip("examples.decoders_picture")
    ax = example.draw([130], trials=60)
    rates = {curve.get_label(): curve.get_ydata()[0] for curve in ax.lines}
    assert rates["COMP"] < rates["DD"] < rates["SCOMP"]
    assert min(rates["Belief propagation"], rates["Linear program"]) > rates["DD"]


@pytest.mark.parametrize("name", ["readme_picture.py", "idea_picture.py"])
def test_the_manuals_pictures_are_drawn(name, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "picture.png")])
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / name))
    assert plt.imread(tmp_path / "picture.png").std() > 0


def test_interactions_are_drawn_by_name_and_size():
    found = sr.spectral.learn_interactions(
        lambda m: 4.0 * m[:, 1] - 2.0 * (m[:, 0] ^ m[:, 2]), 3, 8
    )
    ax = sr.plot.interactions(found, names=["a", "b", NOT_MATH])
    assert texts(ax.get_yticklabels()) == ["b", f"a × {NOT_MATH}"]
    assert [bar.get_width() for bar in ax.patches] == [2, 1]
    with pytest.raises(ValueError, match="2 names for 3 variables"):
        sr.plot.interactions(found, names="ab")
