import pickle

import numpy as np
import pandas as pd
import pytest
from sample_tables import assert_holds, designs, quadratic, table_of
from support import cli

from onera_as import InputError, load_source
from onera_as.tables import limits

X = designs()
F, G = quadratic(X)
NAMES = ["span", "sweep", "twist"]


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return path


def test_the_one_table_of_a_workbook_is_found(tmp_path):
    path = workbook(tmp_path / "t.xlsx", readme=pd.DataFrame({"about": ["runs"]}), runs=table_of(X))
    assert_holds(load_source(path.rename(tmp_path / "misnamed.csv")), X, rtol=1e-14)


def test_two_tables_in_a_workbook_need_the_option(tmp_path):
    path = workbook(tmp_path / "t.xlsx", old=table_of(X / 2), new=table_of(X))
    with pytest.raises(InputError, match=r"old, new\. Pick one with --sheet"):
        load_source(path)
    assert_holds(load_source(path, sheet="New"), X, rtol=1e-14)


def test_sheets_of_inputs_outputs_and_gradients(tmp_path):
    parts = {
        "Inputs": pd.DataFrame(X, columns=NAMES),
        "Outputs": pd.DataFrame({"CD": F}),
        "Gradients": pd.DataFrame(G, columns=NAMES).iloc[:, ::-1],
    }
    assert_holds(load_source(workbook(tmp_path / "t.xlsx", **parts)), X, "cd", rtol=1e-14)


@pytest.mark.parametrize(
    ("contents", "output"),
    [
        ({"X": X, "f": F, "df": G, "seed": 3}, "f"),
        ({"x": X, "drag": F, "d_drag": G, "lift": -F, "d_lift": -G}, "drag"),
        ({"inputs": X, "outputs": np.c_[-F, F], "gradients": np.stack([-G, G], axis=1)}, "f2"),
        ({"x": X, "y": F, "grad": G, "fidelity": ["high"] * 6}, "f"),
        ({"x": X, "f": F, "df": G, "lower": -np.ones(3), "names": NAMES}, "f"),
        (dict(table_of(X)), "drag"),
    ],
)
def test_npz(tmp_path, contents, output):
    np.savez(tmp_path / "t.npz", **contents)
    assert_holds(load_source(tmp_path / "t.npz"), X, output)


def test_npy_with_and_without_field_names(tmp_path):
    np.save(tmp_path / "named.npy", table_of(X).to_records(index=False))
    assert_holds(load_source(tmp_path / "named.npy"), X)
    np.save(tmp_path / "bare.npy", table_of(X).to_numpy())
    assert_holds(load_source(tmp_path / "bare.npy", columns="x1..3,drag,ddrag1..3"), X)


def test_separate_files_by_option_and_as_a_folder(tmp_path):
    parts = tmp_path / "parts"
    parts.mkdir()
    np.savetxt(parts / "inputs.txt", X)
    np.save(parts / "outputs.npy", F)
    pd.DataFrame(G).to_csv(parts / "gradients.csv")
    assert_holds(load_source(parts), X, "f")
    options = ["--values", parts / "outputs.npy", "--gradients", f"Drag={parts / 'gradients.csv'}"]
    assert cli("harvest", parts / "inputs.txt", *options, "-o", tmp_path / "t.csv").status == 0
    assert_holds(load_source(tmp_path / "t.csv"), X)


def test_separate_tables_are_matched_by_their_identifier():
    runs = {"run": [f"r{k}" for k in range(6)]}
    inputs = pd.DataFrame(X, columns=NAMES).assign(**runs)
    values = pd.DataFrame({"CL": -F, "CD": F, **runs})[::-1]
    gradients = pd.DataFrame(G, columns=[f"dCD/d{name}" for name in NAMES]).assign(**runs)
    source = load_source(inputs, values=values, gradients=gradients.sample(frac=1, random_state=0))
    assert_holds(source, X, "cd")
    assert source.variable_names == tuple(NAMES)
    assert source.table["cl"].tolist() == list(-F)
    with pytest.raises(InputError, match="do not list the same designs: see r5, r9"):
        load_source(inputs, gradients=gradients.replace("r5", "r9"))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"gradients": G[:5]}, "has 5 rows"),
        ({"gradients": G[:, :2]}, "2 columns for the 3 variables"),
        ({"gradients": G, "values": np.c_[F, F]}, "2 unnamed columns"),
        ({"gradients": G, "values": pd.DataFrame({"a": F, "b": F})}, "which of a, b"),
        ({"values": F}, "--gradients"),
    ],
)
def test_parts_that_do_not_fit(parts, message):
    with pytest.raises(InputError, match=message):
        load_source(X, **parts)


def test_pickles_and_damaged_files_are_refused(tmp_path):
    (tmp_path / "t.pkl").write_bytes(pickle.dumps(table_of(X)))
    np.save(tmp_path / "objects.npy", np.array([{}, {}]))
    (tmp_path / "cut.xlsx").write_bytes(
        workbook(tmp_path / "t.xlsx", a=table_of(X)).read_bytes()[:900]
    )
    for name, message in (
        ("t.pkl", "never loaded"),
        ("objects.npy", "never loaded"),
        ("cut.xlsx", "cut short"),
        ("absent.csv", "Check the path"),
    ):
        outcome = cli("estimate", tmp_path / name)
        assert outcome.status == 2 and message in outcome.err


def test_an_archive_is_judged_by_its_unpacked_size(tmp_path, monkeypatch):
    np.savez_compressed(tmp_path / "t.npz", x=np.zeros((1000, 500)))
    monkeypatch.setattr(limits, "TABLE_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacked, holds 4 MiB"):
        load_source(tmp_path / "t.npz")
