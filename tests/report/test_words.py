"""What the page says of a change of shape, of drag at constant lift, and of the cost."""

import numpy as np
import pytest
from report_pages import blocks_of, page_of, points, table_of, text_of, two_fidelities
from wing_skins import upward, wing_skin

import onera_as
from onera_as.geometry.body import Body
from onera_as.report.contents import Contents
from onera_as.report.figures.shapes import Deformation
from onera_as.report.page import _warnings
from onera_as.report.sections.directions import in_words
from onera_as.report.sections.runs import cost

SKIN, X, SIDE = wing_skin(np.linspace(0, 3, 41))
SPAN = SKIN.points[:, 1] / 3
ARC = 4 * X * (1 - X)


@pytest.mark.parametrize(
    ("heights", "words"),
    [
        (SPAN * X, "mainly twists the nose down, most at the tip."),
        (ARC * np.sin(np.pi * SPAN), "mainly adds camber, most near 50 % of the span."),
        (-SIDE * ARC, "mainly removes thickness, evenly along the span."),
        (ARC * X**3 * (1 - SPAN), "mainly adds camber aft, most at the root."),
        (-np.sin(2 * np.pi * X), "mainly moves camber aft, evenly along the span."),
        (-2 * X + ARC / 2, "mainly twists the nose up and adds camber, evenly"),
        (ARC * (SPAN - 0.45), "mainly adds camber in places and removes it in others"),
        (SPAN**2, "leaves twist, camber and thickness as they are."),
    ],
)
def test_a_change_of_shape_in_words(heights, words):
    change = Deformation(Body(SKIN, None, None, None), upward(0.01 * heights))
    assert in_words(change).replace("\N{NO-BREAK SPACE}", " ").startswith(f"It {words}")


def test_drag_at_constant_lift(tmp_path):
    # Of drag's gradient (3, 1, 0), nine tenths of the energy lie along lift's (1, 0, 0).
    x = points(12, 3)
    table = table_of(x, None, np.tile([3.0, 1, 0], (12, 1)))
    table = table.assign(d_lift_01=1.0, d_lift_02=0.0, d_lift_03=0.0)
    page = page_of(table, tmp_path, bootstrap=0)
    words = page.text["finding"].partition("drag at constant lift")[2]
    assert "leaves 10 % of drag's energy" in words and "mostly lift's (90 %)" in words
    assert "matters most is x_02" in words
    assert all("drag at constant lift" in page.text[part] for part in ("directions", "spectra"))


def test_a_warning_that_holds_for_two_outputs_is_given_once():
    table = table_of(x := points(4, 3), None, x).assign(d_m_01=1.0, d_m_02=2.0, d_m_03=x[:, 0])
    warnings = _warnings(Contents(onera_as.analyze(table, bootstrap=20)))
    (warning,) = [text for text in warnings if "bootstrap" in text]
    assert warning.startswith("drag and m: the bootstrap draws from a set of 4 rows")


def test_cost_is_in_core_time_where_the_table_has_it():
    table = two_fidelities(np.ones(2))
    high = table["fidelity"] == "high"
    table["core_seconds"] = np.where(high, 160.0, 10.0)
    table["baseline_core_seconds"] = np.where(high, 600.0, np.nan)
    blocks = list(cost(Contents(onera_as.analyze(table))))
    # 10 × 160 s + 30 × 10 s, against 30 × 160 s.
    assert "32 min of core time" in text_of(blocks) and "would have taken 80 min" in text_of(blocks)
    assert [row[-1].split()[:1] for row in blocks_of(blocks, "table")[0].rows] == [["10"], []]
