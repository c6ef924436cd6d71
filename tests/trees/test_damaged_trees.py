import numpy as np
import pytest
from run_trees import clean_numbers, copy_of_tree, numbers, remove, set_options
from support import DATA, cli

import onera_as
from onera_as.su2.trees import folders, tree

GRADIENT = "ADJOINT_DRAG/of_grad_cd.csv"
HISTORY = "ADJOINT_DRAG/history_adjoint.csv"
FROZEN = DATA / "su2-8.0.0" / "adjoint_frozen.csv"
HEADER = '"VARIABLE" , "GRADIENT" , "FINDIFF_STEP"\n'


def write(name, text):
    return lambda design: (design / name).write_text(text)


def link(name, target):
    def damage(design):
        (design / name).unlink()
        (design / name).symlink_to(target)

    return damage


def constant_gradient(value, count=6):
    return write(GRADIENT, HEADER + "".join(f"{k}, {value}, 0.001\n" for k in range(count)))


def history(folder, column, residuals):
    def damage(design):
        remove(design / folder, "log*")
        rows = "".join(f"{k}, {residual}\n" for k, residual in enumerate(residuals))
        next((design / folder).glob("history*")).write_text(f'"Inner_Iter","{column}"\n{rows}')

    return damage


def adjoint_history(residuals):
    return history("ADJOINT_DRAG", "rms[A_Rho]", residuals)


def harvested(designs):
    source = onera_as.load_source(designs)
    return source.table, " ".join(source.warnings)


@pytest.mark.parametrize(
    ("damage", "status", "reason"),
    [
        (constant_gradient(0.0), "zero_gradient", "is zero"),
        (constant_gradient("-nan"), "nan_gradient", "6 of 6 components"),
        (constant_gradient(1.0, 4), "interrupted", "4 of 6 components"),
        (constant_gradient(1.0, 7), "error", "7 of 6 components"),
        (constant_gradient("oops"), "error", "'oops' is not a number"),
        (write(GRADIENT, ""), "interrupted", "0 of 6 components"),
        (write(GRADIENT, "../../DSN_002/of_grad_cd.csv"), "error", "a link saved as text"),
        (link(GRADIENT, "/home/nobody/of_grad_cd.csv"), "error", "a dead link"),
        (link(GRADIENT, f"../../DSN_002/{GRADIENT}"), "error", "another design's file"),
        (lambda design: (design / GRADIENT).unlink(), "interrupted", "left no gradient"),
        (adjoint_history([-3, -4, "nan"]), "diverged", "NaN from row 3"),
        (adjoint_history([-3] * 10 + [5]), "diverged", "rose by 8.0 orders"),
        (adjoint_history(np.linspace(-4, -4.01, 600)), "stuck", "cannot be trusted"),
        (write(HISTORY, FROZEN.read_text()), "error", "never moved"),
        (adjoint_history([-3] * 10 + [-7, -4]), "rebounding", "climbed 3.0 orders"),
    ],
)
def test_a_bad_gradient_is_reported_and_costs_nothing_else(tmp_path, damage, status, reason):
    designs = copy_of_tree(tmp_path)
    damage(designs / "DSN_003")
    remove(
        designs / "DSN_003",
        *["ADJOINT_DRAG/log*"] * (designs / "DSN_003/ADJOINT_DRAG/log_Adjoint.out").exists(),
    )
    table, warnings = harvested(designs)
    expected = clean_numbers()
    expected[2, 7:] = np.nan
    np.testing.assert_array_equal(numbers(table), expected)
    np.testing.assert_array_equal(numbers(table, "lift"), clean_numbers("lift"))
    assert reason in table["cause"][2] and reason in warnings and "DSN_003" in warnings
    assert str(tmp_path) not in table["cause"][2]
    remove(designs, "DSN_003/ADJOINT_LIFT")
    assert harvested(designs)[0]["status"][2] == status


def test_the_log_stands_in_for_a_dead_link(tmp_path):
    designs = copy_of_tree(tmp_path)
    link(GRADIENT, "/home/nobody/of_grad_cd.csv")(designs / "DSN_003")
    table, warnings = harvested(designs)
    np.testing.assert_array_equal(numbers(table), clean_numbers())
    assert "a dead link" in warnings


def cut(path, characters):
    path.write_text(path.read_text()[:-characters])


@pytest.mark.parametrize("left", ["log", "history", "half a line", "config"])
def test_a_last_design_that_was_cut_short_has_no_value(tmp_path, left):
    last = copy_of_tree(tmp_path) / "DSN_005"
    remove(last, "ADJOINT_*")
    flow = last / "DIRECT" / "history_direct.csv"
    flow.write_text("".join(flow.read_text().splitlines(keepends=True)[:3]))
    cut(last / "DIRECT" / "log_Direct.out", 260) if left == "log" else remove(last, "DIRECT/log*")
    if left == "half a line":
        cut(flow, 100)
    if left == "config":
        remove(last, "DIRECT", "DEFORM")
    table, warnings = harvested(last.parent)
    assert table["status"].tolist() == ["converged"] * 4 + ["interrupted"]
    assert np.isnan(table["drag"][4])
    assert "DSN_005" in warnings


def test_a_diverged_flow_takes_its_gradients_with_it(tmp_path):
    designs = copy_of_tree(tmp_path)
    history("DIRECT", "rms[Rho]", [-3, 2, "inf"])(designs / "DSN_002")
    table, warnings = harvested(designs)
    assert table["status"][1] == "diverged"
    assert np.isnan(numbers(table)[1, 6:]).all()
    assert "residual is NaN" in warnings


def test_capped_and_stalled_runs_are_used_and_named(tmp_path):
    designs = copy_of_tree(tmp_path)
    adjoint_history(np.linspace(-3, -6, 600))(designs / "DSN_002")
    adjoint_history([-3, *np.linspace(-6.9, -6.91, 599)])(designs / "DSN_003")
    table, _ = harvested(designs)
    assert table["status"].tolist()[:3] == ["converged", "capped", "stalled"]
    np.testing.assert_array_equal(numbers(table), clean_numbers())


def test_broken_links_to_meshes_and_solutions_are_only_counted(tmp_path):
    designs = copy_of_tree(tmp_path)
    (designs / "DSN_002/mesh.su2").symlink_to("/home/nobody/mesh.su2")
    (designs / "DSN_002/ADJOINT_DRAG/solution_flow.dat").write_text("../solution_flow.dat")
    (designs / "DSN_002/loop").symlink_to(designs)
    source = onera_as.load_source(designs)
    assert source.warnings == ()
    assert "dead link" in " ".join(source.notes) and "saved as text" in " ".join(source.notes)


def test_designs_whose_x_is_not_known_are_left_out(tmp_path):
    designs = copy_of_tree(tmp_path)
    # Only the projection's config and log remain, with their step of 0.001.
    remove(designs / "DSN_002", "config_DSN.cfg", "DEFORM", "DIRECT/*.cfg", "*/config_CFD_AD.cfg")
    set_options(designs, "DSN_003/config_DSN.cfg", OPT_LINE_SEARCH_BOUND=1e-4)
    with (designs / "DSN_003/DEFORM/log_Deform.out").open("a") as log:
        log.write("Out-of-bounds, re-adjusting scale factor\n")
    set_options(
        designs,
        "DSN_004/config_DSN.cfg",
        DV_KIND="HICKS_HENNE",
        DV_PARAM="(1, 0.5)",
        DV_VALUE=0.1,
        DV_VALUE_NEW=0.1,
    )
    table, warnings = harvested(designs)
    assert table["design"].tolist() == [1, 5]
    for reason in ("DSN_002: left out: its DV_VALUE is a projection step", "shrank", "not the 6"):
        assert reason in warnings


def test_an_empty_table_is_an_error(tmp_path):
    designs = copy_of_tree(tmp_path)
    remove(designs, "*/*/")
    outcome = cli("harvest", designs, "-o", tmp_path / "t.csv")
    assert outcome.status == 2 and "no usable SU2 run" in outcome.err
    remove(designs.parent, "DESIGNS")
    (designs.parent / "history_project.csv").write_text('"EVALUATION", "DRAG"\n1, 0.02\n')
    assert "Restore DESIGNS" in cli("estimate", designs.parent).err
    assert not (tmp_path / "t.csv").exists()


def test_a_tree_without_adjoints_is_harvested_but_not_estimated(tmp_path):
    designs = copy_of_tree(tmp_path)
    remove(designs, "*/ADJOINT_*")
    assert onera_as.harvest(designs)["drag"].tolist() == clean_numbers()[:, 6].tolist()
    assert "values but no gradients" in cli("estimate", designs).err


def test_limits(tmp_path, monkeypatch):
    designs = copy_of_tree(tmp_path)
    with (designs / "DSN_002/config_DSN.cfg").open("ab") as config:
        config.truncate(folders.CONFIG_BYTES + 2**20)
    assert "17 MiB, and the limit is 16 MiB" in harvested(designs)[1]
    monkeypatch.setattr(tree, "MOST_DESIGNS", 4)
    with pytest.raises(onera_as.InputError, match="more than 4 folders"):
        onera_as.harvest(designs)
