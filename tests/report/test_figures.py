"""What the public figure functions put on their axis."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from report_pages import bowl_table, points, ridge_table, table_of, two_fidelities

import onera_as
from onera_as import InputError, figures
from onera_as.analysis.active_values import active_values, quadratic_fit

WEIGHTS = np.array([0.0, 0.8, 0.0, 0.6])


def drawn(plot, *arguments, **options):
    axis = Figure().subplots()
    plot(axis, *arguments, **options)
    return axis


def test_spectrum_and_energy_of_bare_gradients():
    subspace = onera_as.estimate(np.diag([9.0, 3.0, 1.0]))  # H = diag(81, 9, 1) / 3
    every, kept = drawn(figures.plot_spectrum, subspace).lines
    assert every.get_ydata() == pytest.approx([27, 3, 1 / 3])
    assert list(kept.get_xdata()) == [1, 2]
    energy = drawn(figures.plot_energy, subspace).lines[0].get_ydata()
    assert energy == pytest.approx([81 / 91, 90 / 91, 1])


def test_the_intervals_hold_the_true_eigenvalues():
    scales = np.array([4.0, 2.0, 1.0])
    analysis = onera_as.analyze(bowl_table(scales, 200), bootstrap=200, confidence=0.99)
    bars = np.array(drawn(figures.plot_spectrum, analysis).collections[0].get_segments())
    assert (bars[:, 0, 1] < scales**2 / 3).all() and (scales**2 / 3 < bars[:, 1, 1]).all()


def test_a_negative_eigenvalue_is_shown():
    subspace = onera_as.estimate([[2.0, 0.0]], [[0.0, 1.0]], [[1.0, 0.0]])  # diag(5, -1)
    axis = drawn(figures.plot_spectrum, subspace)
    assert axis.lines[-1].get_ydata() == pytest.approx([1, 1])
    assert axis.get_ylim()[0] < 1


def test_the_summary_plot_is_in_normalized_coordinates():
    analysis = onera_as.analyze(ridge_table(WEIGHTS, size=0.5), bounds=(-0.5, 0.5))
    axis = drawn(figures.plot_summary, analysis)
    for y, values in (np.array(axis.collections[0].get_offsets()).T, axis.lines[0].get_data()):
        assert values == pytest.approx(y / 2 + y**2 / 16)


def test_two_active_variables_carry_the_values_as_colours():
    table = bowl_table(np.array([2.0, 1.0, 0.0]), 30)
    marks = drawn(figures.plot_summary_2d, onera_as.analyze(table)).collections[0]
    radii = np.linalg.norm(marks.get_offsets(), axis=1)
    assert radii == pytest.approx(np.hypot(table["x_01"], table["x_02"]).to_numpy())
    assert np.array(marks.get_array()) == pytest.approx(table["drag"].to_numpy())


def test_the_explained_variance_is_that_of_refitting_without_each_row():
    analysis = onera_as.analyze(bowl_table(np.array([2.0, 1.0]), 12))
    fit = quadratic_fit(active_values(analysis, "drag", 1))
    y, values = fit.rows.y[:, 0], fit.rows.values
    misses = [
        values[i] - np.polyval(np.polyfit(np.delete(y, i), np.delete(values, i), 2), y[i])
        for i in range(12)
    ]
    assert fit.explained == pytest.approx(1 - np.mean(np.square(misses)) / values.var())


def test_weights_and_activity_of_a_ridge_function():
    analysis = onera_as.analyze(ridge_table(WEIGHTS))
    bars = drawn(figures.plot_weights, analysis).patches
    assert [bar.get_width() for bar in bars] == pytest.approx(WEIGHTS, abs=1e-9)
    axis = drawn(figures.plot_activity, analysis, "DRAG")
    assert [label.get_text() for label in axis.get_yticklabels()[:2]] == ["x_02", "x_04"]
    assert [bar.get_width() for bar in axis.patches[:2]] == pytest.approx([0.64, 0.36])


@pytest.mark.parametrize("plot", [figures.plot_fidelity_values, figures.plot_fidelity_gradients])
def test_fidelities_pair_by_design(plot):
    shuffled = two_fidelities(WEIGHTS).sample(frac=1, random_state=0)
    high, low = np.array(drawn(plot, onera_as.analyze(shuffled)).collections[0].get_offsets()).T
    assert low == pytest.approx(0.9 * high)


def test_convergence_and_cost():
    table = two_fidelities(WEIGHTS)
    table.loc[0, ["status", "flow_residual", "seconds"]] = "diverged", 4.0, 900.0
    analysis = onera_as.analyze(table)
    groups = drawn(figures.plot_convergence, analysis).collections
    assert {g.get_label(): (len(g.get_offsets()), *g.get_offsets()[0]) for g in groups} == {
        "low fidelity": (30, 20, -5),
        "high fidelity": (9, 200, -9),
        "failed": (1, 200, 4),
    }
    assert [bar.get_width() for bar in drawn(figures.plot_cost, analysis).patches] == [
        15,
        3,
        40,
        10,
    ]


def test_the_gradient_check_shows_both_derivatives(tmp_path):
    onera_as.run_functions(
        tmp_path, lambda x: (x @ WEIGHTS, 2 * WEIGHTS), m1=3, bounds=(-1, 1), variables=4
    )
    bars = drawn(figures.plot_gradient_check, onera_as.analyze(tmp_path)).containers
    adjoint, differences = (group.datavalues for group in bars)
    assert adjoint == pytest.approx(2 * differences)


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        (figures.plot_summary, {}, "no values of drag"),
        (figures.plot_spectrum, {"output": "darg"}, "Did you mean 'drag'"),
        (figures.plot_weights, {"direction": 0}, "from 1 to 2"),
        (figures.plot_planform, {}, "Only an SU2 campaign has a shape"),
        (figures.plot_fidelity_gradients, {}, "at both fidelities"),
        (figures.plot_gradient_check, {}, "check-gradients"),
        (figures.plot_convergence, {}, "no iterations and residuals of 'flow'"),
        (figures.plot_cost, {}, "no times"),
    ],
)
def test_a_figure_without_data_says_what_it_needs(plot, options, message):
    analysis = onera_as.analyze(table_of(points(5, 2), None, points(5, 2)))
    with pytest.raises(InputError, match=message):
        drawn(plot, analysis, **options)
