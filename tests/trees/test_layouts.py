import shutil

import numpy as np
import pytest
from run_trees import (
    ADJOINT_TREE,
    clean_numbers,
    copy_of_tree,
    numbers,
    raw_gradient,
    remove,
    set_options,
)
from support import cli

import onera_as

REAL = sorted((ADJOINT_TREE / "DESIGNS").iterdir())


def place(target, source=None, text=None):
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(source.read_text() if source else text)


def fado_tree(folder, deform="DEFORM", names=("DSN_001", "DSN_002", "DSN_003", "DSN_004", "OPTIM")):
    for name, real in zip(names, REAL, strict=True):
        design = folder / name
        place(design / deform / "naca.cfg", real / "config_DSN.cfg")
        place(design / "DIRECT/naca.cfg", real / "config_DSN.cfg")
        place(design / "DIRECT/history.csv", real / "DIRECT/history_direct.csv")
        place(design / "DIRECT/stdout.txt", real / "DIRECT/log_Direct.out")
        for output in ("DRAG", "LIFT"):
            adjoint = real / f"ADJOINT_{output}"
            place(design / f"ADJ_{output}/naca.cfg", adjoint / "config_CFD_AD.cfg")
            place(design / f"ADJ_{output}/history.csv", adjoint / "history_adjoint.csv")
            place(design / f"SENS_{output}/naca.cfg", adjoint / "config_DOT_AD.cfg")
            raw = raw_gradient(next(adjoint.glob("of_grad*")), output)
            place(design / f"SENS_{output}/of_grad.csv", text=raw)
    set_options(folder, "*/*/naca.cfg", DV_VALUE_NEW=None, DV_VALUE_OLD=None)
    place(folder / "templates/naca.cfg", text="DV_VALUE= __X__\n")
    return folder


@pytest.mark.parametrize("deform", ["DEFORM", "MORPH"])
def test_fado_tree_with_its_latest_design_unrenamed(tmp_path, deform):
    source = onera_as.load_source(fado_tree(tmp_path, deform))
    for output in ("drag", "lift"):
        np.testing.assert_array_equal(numbers(source.table, output), clean_numbers(output))
    assert source.warnings == ()
    assert set(source.table["status"]) == {"converged"}


def plain_runs(folder):
    for name, real in zip(["run1", "run2", "run9", "run10", "run11"], REAL, strict=True):
        place(folder / name / "deform.cfg", real / "config_DSN.cfg")
        place(folder / name / "flow.cfg", real / "DIRECT/config_CFD.cfg")
        place(folder / name / "adjoint.cfg", real / "ADJOINT_DRAG/config_DOT_AD.cfg")
        place(folder / name / "history.csv", real / "DIRECT/history_direct.csv")
        place(folder / name / "sens.dat", text=raw_gradient(real / "ADJOINT_DRAG/of_grad_cd.csv"))
    set_options(folder, "*/adjoint.cfg", GRAD_OBJFUNC_FILENAME="sens.dat")
    return folder


def test_plain_folders_together_and_one_by_one(tmp_path):
    runs = plain_runs(tmp_path)
    together = onera_as.harvest(runs)
    assert together["design"].tolist() == [1, 2, 9, 10, 11]
    np.testing.assert_array_equal(numbers(together), clean_numbers())
    singly = onera_as.harvest(runs / "run1", runs / "run2", REAL[2])
    np.testing.assert_array_equal(numbers(singly), clean_numbers()[:3])


def test_an_objective_weight_is_divided_out(tmp_path):
    set_options(plain_runs(tmp_path), "*/adjoint.cfg", OBJECTIVE_WEIGHT=-4)
    source = onera_as.load_source(tmp_path)
    np.testing.assert_allclose(numbers(source.table)[:, 7:], clean_numbers()[:, 7:] / -4)
    assert any("OBJECTIVE_WEIGHT -4" in note for note in source.notes)


def test_two_configs_with_different_designs_are_not_guessed_between(tmp_path):
    place(plain_runs(tmp_path) / "run2/deform_old.cfg", REAL[3] / "config_DSN.cfg")
    source = onera_as.load_source(tmp_path)
    assert 2 not in source.table["design"].tolist()
    assert "hold different designs" in source.warnings[0]


def test_plain_runs_at_different_mach_numbers_become_conditions(tmp_path):
    set_options(plain_runs(tmp_path), "run1*/*.cfg", MACH_NUMBER=0.7)
    assert "M0.7_AoA1.25, M0.8_AoA1.25" in cli("estimate", tmp_path).err
    assert len(onera_as.load_source(tmp_path, condition="m0.7_aoa1.25").table) == 3


@pytest.mark.parametrize(("first", "second"), [("M_0", "M_1"), ("", "MULTIPOINT_1")])
def test_flight_conditions_under_one_design(tmp_path, first, second):
    designs = copy_of_tree(tmp_path)
    for design in sorted(designs.iterdir()):
        for step in ("DIRECT", "ADJOINT_DRAG", "ADJOINT_LIFT"):
            shutil.copytree(design / step, design / second / step)
            (design / (first or "MULTIPOINT_0")).mkdir(exist_ok=True)
            if first:
                (design / step).rename(design / first / step)
            else:
                (design / "MULTIPOINT_0" / step).symlink_to(design / step)
    set_options(designs, f"*/{second}/*/*.cfg", MACH_NUMBER=0.7)
    set_options(designs, f"*/{second}/ADJOINT_DRAG/*.cfg", OBJECTIVE_WEIGHT=2)
    table = tmp_path / "t.csv"
    found = cli("harvest", designs, "-o", table, "--json").json
    assert (found["rows"], found["designs"]) == (10, 5)
    assert found["conditions"] == [first or "MULTIPOINT_0", second]
    for source in (designs, table):
        refusal = cli("estimate", source)
        assert refusal.status == 2 and "--condition" in refusal.err
        traces = [
            cli("estimate", source, "--condition", name, "--json").json["outputs"]["drag"]["trace"]
            for name in found["conditions"]
        ]
        assert traces[0] == pytest.approx(4 * traces[1])


def test_su2_5_names_and_ffd_scale(tmp_path):
    for number, value in ((1, 0.0), (2, 0.25)):
        design = tmp_path / "DESIGNS" / f"DSN_00{number}"
        config = (
            "PHYSICAL_PROBLEM= EULER\nEXT_ITER= 2\nFFD_SCALE= 0.1\nOPT_BOUND_UPPER= 0.3\n"
            "DV_KIND= FFD_CONTROL_POINT, FFD_CAMBER\n"
            "DV_PARAM= ( W, 1.0, 2.0, 0.0, 0.0, 0.0, 1.0) ; ( W, 1.0, 1.0)\n"
            f"DV_VALUE_NEW= {value}, {2 * value}\n"
        )
        place(design / "config_DSN.cfg", text=config)
        place(design / "DIRECT/config_CFD.cfg", text=config)
        history = (
            'TITLE = "SU2 Simulation"\n'
            'VARIABLES = "Iteration","CLift","CDrag","CMz","Res_Flow[0]"\n'
            'ZONE T= "Convergence history"\n'
        )
        place(
            design / "DIRECT/history_direct.plt",
            text=history + "0, 1, 1, 1, -1\n1, 0.3, 0.02, 0.07, -2\n",
        )
        table = (
            'VARIABLES="VARIABLE" , "GRADIENT" , "FINDIFF_STEP"\n 0 , 3 , 0.001\n 1 , 5 , 0.001\n'
        )
        place(design / "ADJOINT_MOMENT_Z/of_grad_cmz.vtk", text=table)
    table = onera_as.harvest(tmp_path)
    # The second value is clamped to the bound before it is scaled.
    np.testing.assert_allclose(numbers(table, "moment_z")[1], [0.025, 0.03, 0.07, 30, 50])
    assert table.loc[1, ["status", "drag", "lift"]].tolist() == ["capped", 0.02, 0.3]


def test_an_objective_that_we_have_never_heard_of(tmp_path):
    designs = copy_of_tree(tmp_path)
    remove(designs, "*/ADJOINT_LIFT", "*/*/log_Adjoint.out")
    set_options(designs, "*/ADJOINT_DRAG/*.cfg", OBJECTIVE_FUNCTION="CSF_NOISE")
    for adjoint in designs.glob("*/ADJOINT_DRAG"):
        (adjoint / "of_grad_cd.csv").rename(adjoint / "of_grad_noise.csv")
        adjoint.rename(adjoint.with_name("ADJOINT_CSF_NOISE"))
    np.testing.assert_array_equal(
        numbers(onera_as.harvest(designs), "csf_noise")[:, 7:], clean_numbers()[:, 7:]
    )


def test_two_trees_become_two_fidelities(tmp_path):
    high, low = copy_of_tree(tmp_path / "high"), copy_of_tree(tmp_path / "low")
    remove(high, "DSN_00[14]")
    # Other folder numbers, and x to six digits only.
    remove(low, "**/*.cfg")
    (low / "DSN_002").rename(low / "DSN_009")
    analysis = onera_as.analyze(high, low=low)
    samples = analysis.samples["drag"]
    assert (analysis.subspaces["drag"].m1, analysis.subspaces["drag"].m2) == (3, 2)
    np.testing.assert_array_equal(samples.high_paired.gradients, samples.low_paired.gradients)
