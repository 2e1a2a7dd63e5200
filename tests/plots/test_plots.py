import subprocess
import sys
from xml.etree import ElementTree

import holoviews as hv
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from explorer import FunctionRun, InputError, Run, Study
from explorer.mesh.mesh import built_in
from explorer.plots.fields import field, rasterised
from explorer.plots.indices import indices
from explorer.plots.step_view import StepView
from explorer.plots.style.axes import bar_axis, linear_axis, log_axis
from explorer.plots.style.picture_files import picture
from tests import literal

pytestmark = pytest.mark.slow

NAMES = ("indices", "estimators", "grid", "convergence", "mean", "std", "sobol", "mesh")
MARKUP = "$a^$ <b>"


@pytest.fixture(scope="module")
def run():
    return Run(Study(preset="plate", resolution=6, nodes="clenshaw-curtis", steps=6, names=[MARKUP, "y2"])).finish()


@pytest.fixture(autouse=True)
def _bokeh_first_and_no_figure_left():
    hv.extension("bokeh")  # importing `pictures` has loaded Matplotlib's back end alone
    yield
    plt.close("all")


def rows(plot, role, kind=hv.Points):
    return np.vstack([layer.array(layer.kdims) for layer in plot if layer.group == role and type(layer) is kind])


@pytest.mark.parametrize("name", NAMES)
def test_a_plot_renders_on_both_back_ends_takes_options_and_composes(run, name):
    earlier, plot = getattr(run.plot, name)(2), getattr(run.plot, name)()
    for backend in ("bokeh", "matplotlib"):
        assert len(earlier + plot) == 2 and hv.render(earlier + plot, backend=backend)
        assert hv.render(plot * hv.Points([(1, 1)]), backend=backend)
    assert hv.render(plot.opts(title="Mine")).title.text == "Mine"
    assert hv.render(plot.opts(title="Own", backend="matplotlib"), backend="matplotlib").axes[0].get_title() == "Own"


@pytest.mark.filterwarnings("ignore:The surrogate has one point")
@pytest.mark.parametrize(
    "keys",
    [
        {"domain": "interval", "modes": "0.5*x"},
        {"preset": "fourier", "algorithm": "smolyak", "nodes": "gauss-legendre"},
    ],
)
def test_plots_render_at_step_0_and_where_they_have_nothing_to_show(keys):
    run = Run(Study(resolution=4, **keys))
    plots = [getattr(run.plot, name)() for name in NAMES]
    assert all(hv.render(plot, backend=backend) for plot in plots for backend in ("bokeh", "matplotlib"))


def test_plots_hold_the_true_values(run):
    members = set(run.indices(4))
    assert set(map(tuple, rows(run.plot.indices(4), "member"))) == members
    assert set(map(tuple, rows(run.plot.indices(4), "reduced"))) == literal.reduced_margin(members)
    assert len(rows(run.plot.grid(4), "member")) == run.history[4].points
    bars = np.vstack([rows(run.plot.estimators(), role, hv.Rectangles) for role in ("reduced", "margin")])
    assert sorted(bars[:, 2]) == sorted(run.candidates().values())
    bound = next(layer for layer in run.plot.convergence() if layer.label.startswith("bound"))
    assert bound.array().tolist() == [[step.solves, step.bound] for step in run.history]
    assert set(rows(run.plot.sobol(), "margin", hv.Rectangles)[:, 2]) == set(run.statistics().sobol_total)
    assert run.plot.mean()[0.5, 0.5] == pytest.approx(
        run.statistics().mean[(run.vertices == 0.5).all(axis=1)][0], rel=0.01
    )


def test_a_log_axis_is_a_log_axis_and_sets_have_equal_scales(run):
    assert type(hv.render(run.plot.convergence()).y_scale).__name__ == "LogScale"
    assert hv.render(run.plot.estimators(), backend="matplotlib").axes[0].get_xscale() == "log"
    for plot in (run.plot.indices(), run.plot.grid()):
        figure = hv.render(plot, backend="matplotlib")
        figure.canvas.draw()
        across, up = np.ptp(figure.axes[0].transData.transform([(0, 0), (1, 1)]), axis=0)
        assert across == pytest.approx(up)


def test_other_axes_are_chosen_by_number():
    run = Run(Study(preset="fourier", resolution=4, steps=20)).finish()
    assert set(map(tuple, rows(run.plot.indices(axes=(3, 1)), "member"))) == {(k[2], k[0]) for k in run.indices()}
    with pytest.raises(InputError, match="from 1 to 8"):
        run.plot.grid(axes=(0, 1))
    with pytest.raises(InputError, match="no step 21"):
        run.plot.indices(21)


def test_every_legend_entry_has_its_symbol(run):
    for plot in (run.plot.indices(), run.plot.estimators()):
        legend = hv.render(plot, backend="matplotlib").axes[0].get_legend()
        assert [text.get_text() for text in legend.get_texts()] == [layer.label for layer in plot if layer.label]
        for handle in legend.legend_handles:
            outline = handle.get_markeredgecolor() if hasattr(handle, "get_marker") else handle.get_edgecolor()
            assert plt.matplotlib.colors.to_rgba(outline)[3] == 1


def test_a_pdf_has_no_type_3_font_and_a_name_stays_text(run, tmp_path):
    plot = indices(StepView(run._run, 6))
    hv.save(run.plot.convergence(), tmp_path / "own.pdf", backend="matplotlib")
    for pdf in (picture(plot, "pdf"), (tmp_path / "own.pdf").read_bytes()):
        assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert f"level k₁ ({MARKUP})" in "".join(ElementTree.fromstring(picture(plot, "svg")).itertext())


def test_pixels_interpolate_the_field_and_leave_the_missing_quarter_clear():
    mesh = built_in("l-shape", 3)
    image, centres = rasterised(mesh, mesh.vertices @ [1, 10], on_cells=False), (np.arange(240) + 0.5) / 120 - 1
    expected = centres + 10 * centres[:, None]
    expected[:120, :120] = np.nan
    assert image == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(("shift", "role", "ends"), [(0, "field", (0, 1)), (-0.25, "signed", (-0.75, 0.75))])
def test_a_signed_field_has_a_scale_centred_on_zero(shift, role, ends):
    mesh = built_in("square", 4)
    image = field("", "v", mesh, mesh.vertices[:, 1] + shift).get(0)
    assert (image.group, image.vdims[0].range) == (role, ends) and image[0.1, 0.9] == pytest.approx(
        0.9 + shift, abs=0.01
    )


@given(st.sampled_from([linear_axis, log_axis]), st.floats(-30, 20), st.floats(0, 15))
def test_an_axis_holds_its_data(kind, exponent, decades):
    low, high = 10**exponent, 10 ** (exponent + decades)
    ends = kind("x", "x", [low, high, np.nan]).range
    assert ends[0] < low <= high < ends[1] < bar_axis("x", "x", [low, high, 0]).range[1] * 1e3


def test_summaries_give_the_figures_and_keep_names_as_text(run):
    assert repr(run) == f"<Run at step 6: residual, M = 2, {run.history[-1].solves} solves>"
    assert "reached step 6" in run._repr_html_() and "&lt;b&gt;" in run.study._repr_html_()
    assert f"{run.statistics().quantity_mean:.8g}" in run.statistics()._repr_html_()
    assert "heuristic" in FunctionRun(lambda y: y[0] ** 2, 1)._repr_html_()


def test_importing_the_package_loads_no_plotting_library():
    code = "import explorer, sys; print({'panel', 'holoviews', 'bokeh', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_in_a_layout_no_legend_covers_a_plot_or_its_words():
    plot = Run(Study(preset="plate", steps=6)).finish().plot
    layout = (plot.convergence() + plot.indices() + plot.grid() + plot.estimators()).cols(2)
    figure = hv.render(layout, backend="matplotlib")
    figure.canvas.draw()
    plots = [axes for axes in figure.axes if axes.get_legend()]
    parts = [part.get_window_extent() for axes in plots for part in (axes, axes.title, axes.xaxis.label)]
    assert len(plots) == 4
    assert not [axes for axes in plots if axes.get_legend().get_window_extent().count_overlaps(parts)]
