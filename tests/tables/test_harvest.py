import shutil

import pandas as pd
import pytest
from run_trees import copy_of_tree
from sample_tables import assert_holds, designs, table_of
from support import DATA, cli, new_study

import onera_as

FROZEN = DATA / "sample-table-v1.csv"


def test_the_frozen_table_of_version_1_is_read():
    analysis = onera_as.analyze(FROZEN)
    # (diag(9, 1) - diag(4, 1)) / 2 + diag(1, 0)
    assert analysis.subspaces["drag"].eigenvalues == pytest.approx([3.5, 0])
    assert (analysis.cost_ratio, analysis.samples["drag"].dropped) == (10, 1)
    assert analysis.checks["drag"]["error"] == 0.004
    assert analysis.source.variable_names == ("span", "twist")
    assert analysis.source.table.loc[5, ["cause", "solver_version"]].tolist() == [
        "=nan at iteration 3",
        "7.10",
    ]


def test_the_frozen_table_is_written_back_as_it_was(tmp_path):
    onera_as.harvest(FROZEN, output=tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == FROZEN.read_text()


def test_a_later_version_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text("anything,table_version\n1,2\n")
    assert "Upgrade onera-as" in cli("estimate", tmp_path / "t.csv").err


def test_text_never_becomes_a_formula(tmp_path):
    notes = ["=1+1", "@SUM(A1)", "-a", "'=kept", 'a "b", c', "two\nlines"]
    onera_as.harvest(
        table_of(designs(), note=notes, design=list("#%!abc")), output=tmp_path / "t.csv"
    )
    assert not pd.read_csv(tmp_path / "t.csv")["note"].str.match("[=@+-]").any()
    assert onera_as.harvest(tmp_path / "t.csv")["note"].tolist() == notes


def campaign(folder, **tables):
    new_study(folder, "analytic", **{"sampling": {"m1": 2, "m2": 3}} | tables)
    assert cli("run", folder).status == 0
    return folder


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return campaign(tmp_path_factory.mktemp("first"))


def test_a_campaign_survives_its_table_and_its_recording(first, tmp_path):
    direct = onera_as.harvest(first, output=tmp_path / "samples.csv")
    shutil.copy(first / "study.toml", tmp_path)
    recorded = onera_as.load_source(tmp_path)
    assert (recorded.folder, recorded.campaign) == (tmp_path, None)
    filled = direct.dropna(axis=1, how="all")
    pd.testing.assert_frame_equal(
        recorded.table[filled.columns], filled, check_exact=True, check_dtype=False
    )
    assert (
        onera_as.analyze(recorded).to_json()["outputs"]
        == onera_as.analyze(first).to_json()["outputs"]
    )
    assert onera_as.analyze(recorded).checks["f"]["passed"]


def test_campaigns_of_two_seeds_add_up_and_shared_runs_count_once(first, tmp_path):
    second = campaign(tmp_path / "second", sampling={"m1": 2, "m2": 3, "seed": 5})
    source = onera_as.load_source([first, second, first])
    subspace = onera_as.analyze(source).subspaces["f"]
    assert (subspace.m1, subspace.m2) == (4, 6)
    assert source.inputs is not None
    assert "Left out 7 rows" in source.notes[0]


def test_several_tables_become_one(tmp_path):
    x = designs(9)
    for k in range(3):
        table_of(x[3 * k : 3 * k + 3], design=[1, 2, 3]).to_csv(tmp_path / f"{k}.csv")
    outcome = cli("harvest", *sorted(tmp_path.iterdir()), "-o", tmp_path / "all.csv")
    assert "Wrote 9 rows of 3 variables" in outcome.out
    merged = onera_as.load_source(tmp_path / "all.csv")
    assert_holds(merged, x)
    assert merged.table["design"].tolist() == list(range(1, 10))


def test_harvest_never_writes_over_or_into_a_source(first, tmp_path):
    tree, table = copy_of_tree(tmp_path).parent, shutil.copy(FROZEN, tmp_path / "t.csv")
    (tmp_path / "link.csv").symlink_to(table)
    (tmp_path / "thesis.csv").write_text("my,own\n")
    for *sources, output in (
        (table, table),
        (table, tmp_path / "link.csv"),
        (FROZEN, "--low", table, table),
        (tree, tree / "runs.csv"),
        (tree / "DESIGNS", tree / "DESIGNS" / "runs.csv"),
        (first / "study.toml", first / "samples.csv"),
        (table, tmp_path / "thesis.csv"),
    ):
        before = output.exists() and output.read_bytes()
        assert cli("harvest", *sources, "-o", output).status == 2
        assert (output.exists() and output.read_bytes()) == before
    assert cli("harvest", tree, "-o", table).status == 0
