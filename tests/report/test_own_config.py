"""The report of a real campaign on a user's own config."""

import pytest
from own_cases import section_case
from report_pages import page_of
from support import change_study, needs_su2_ad

import onera_as


@needs_su2_ad
def test_a_trimmed_section_from_the_config_to_its_flow(tmp_path):
    onera_as.init_from_config(section_case(tmp_path), folder := tmp_path / "study", quiet=True)
    change_study(
        folder,
        config={"precompute": False, "check_corners": False},
        mesh={"deformation": "inverse-distance"},
        flow={"target_lift": 0.3, "residual": -8},
        adjoint={"residual": -5},
        sampling={"m2": 0},
    )
    optimum = onera_as.optimize_design(folder, runs=2, quiet=True)
    page = page_of(folder, tmp_path)  # the config's own problem need not be given again
    assert page.sections[:4] == ["finding", "case", "optimum", "flow"]
    assert "Mach 0.5, trimmed to a lift coefficient of 0.3" in page.text["head"]
    assert all(words in page.text["case"] for words in ("case.cfg", "384 cells", "HICKS_HENNE"))
    forces = {row[0]: row[1:] for row in page.rows["flow"]}
    assert [float(lift) for lift in forces["lift coefficient"][:2]] == pytest.approx(
        [0.3] * 2, 0.01
    )
    counts = float(forces["drag, counts"][1].replace("−", "-"))
    assert counts == pytest.approx(1e4 * optimum.verified["drag"], abs=0.5)
    assert "angle of attack, °" in forces and "not split" not in page.text["flow"]
