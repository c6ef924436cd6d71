"""The opening words, on functions whose subspaces are known."""

import numpy as np
import pytest
from report_pages import bowl_table, points, ridge_table, table_of

import onera_as
from onera_as.report.contents import Contents
from onera_as.report.sections.finding import angle, finding
from onera_as.report.wording import number, time_taken


def finding_of(table, bootstrap=100, **options):
    contents = Contents(onera_as.analyze(table, bootstrap=bootstrap, **options))
    return finding(contents, contents.estimates[0])


def test_a_ridge_function_has_one_sure_direction():
    found = finding_of(ridge_table(np.array([0.0, 0.8, 0.0, 0.6, 0.0])))
    assert found.headline == "1 of 5 directions holds practically all of the gradient's energy."
    assert (found.verdict, found.tone) == ("well determined", "good")
    assert "x_02 and x_04, with 100\N{NO-BREAK SPACE}%" in str(found)
    assert "no check of these gradients" in str(found)


def test_few_rows_never_make_a_direction_well_determined():
    assert finding_of(ridge_table(np.array([0.8, 0.6]), rows=4)).verdict == "roughly determined"


def test_a_cut_between_equal_eigenvalues_is_not_determined():
    found = finding_of(bowl_table(np.ones(6), rows=40), dimension=2)
    assert (found.verdict, found.tone) == ("not determined", "poor")
    assert "More runs are needed" in str(found)


def test_the_directions_before_such_a_cut_are_named_as_sure():
    found = finding_of(bowl_table(np.array([6.0, 1, 1, 1, 1]), rows=60), dimension=2)
    assert found.verdict == "partly determined"
    assert "The first direction lies within" in str(found)


def test_equal_variables_leave_nothing_to_reduce():
    found = finding_of(bowl_table(np.ones(3), rows=200))
    assert found.headline == "All 3 directions matter, so there is nothing to reduce."


def test_the_stated_angle_covers_the_true_one():
    samples = np.random.default_rng(0).uniform(-1, 1, (40, 40, 4)) * [3.0, 1, 0.5, 0.2]
    subspaces = [onera_as.estimate(gradients, bootstrap=100) for gradients in samples]
    true = np.degrees(np.arccos([abs(subspace.eigenvectors[0, 0]) for subspace in subspaces]))
    stated = np.array([angle(subspace.intervals, 1) for subspace in subspaces])
    # At 95 %, six or more misses in 40 have a chance of 1.4 %.
    assert (true > stated).sum() <= 5 and stated.max() < 20


def test_a_failed_check_overrules_the_bootstrap():
    check = {"error": 0.3, "cosine": 0.9, "size_error": 0.2, "tolerance": 0.02}
    columns = {f"drag_check_{name}": value for name, value in check.items()}
    found = finding_of(ridge_table(np.array([0.8, 0.6]), drag_check="failed", **columns))
    assert (found.verdict, found.tone) == ("gradient check failed", "poor")
    assert "FAILED their check, up to 30\N{NO-BREAK SPACE}% off" in str(found)


def test_gradients_of_the_wrong_sign_overrule_it_too():
    x, slope = points(30, 3), np.array([1.0, 2.0, 3.0])
    found = finding_of(table_of(x, x @ slope, np.tile(-slope, (30, 1))))
    assert (found.verdict, found.tone) == ("gradients in doubt", "poor")


def test_without_a_bootstrap_no_certainty_is_claimed():
    assert finding_of(ridge_table(np.ones(2)), bootstrap=0).verdict == "certainty not measured"


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.01234, "0.0123"), (-7.2e-5, "−7.2e−5"), (999.7, "1000"), (461318, "4.61e5"), (-0.0, "0")],
)
def test_numbers(value, text):
    assert number(value) == text


def test_times_keep_two_digits():
    texts = [time_taken(seconds).split() for seconds in (0.004, 94, 500, 30000)]
    assert texts == [["0.004", "s"], ["94", "s"], ["8.3", "min"], ["8.3", "h"]]
