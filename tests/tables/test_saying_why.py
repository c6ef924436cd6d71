"""Tables that were once refused or half read, and what is said of those that still must be."""

import bz2
import gzip
import lzma
import pickle
import tarfile

import numpy as np
import pandas as pd
import pytest
import scipy.io
from sample_tables import assert_holds, designs, quadratic, table_of
from support import DATA, cli

from onera_as import InputError, harvest, load_source

TABLES = DATA / "tables"
X = designs()
F, G = quadratic(X)
NAMES = ["ISC", "log(IS)", "n"]


@pytest.mark.parametrize(
    ("file", "options", "output"),
    [
        ("named-by-variable.csv", [], "loss"),
        ("named-by-variable.csv", ["--variables", "sweep,span"], "loss"),
        ("jacobian.csv", [], "y_0"),
        ("pandas-index.csv", ["--columns", "run,x1..2,f,df1..2"], "f"),
        ("pandas-index.csv", ["--columns", "x1..2,f,df1..2"], "f"),
        ("named-by-variable.csv", ["--columns", "run,x1..2,f,df1..2"], "f"),
    ],
)
def test_one_table_under_other_names(file, options, output):
    gradients = np.array([[0.2, -0.1], [0.3, -0.3], [-0.1, 0], [0.4, 0.1]])
    ((name, found),) = cli("estimate", TABLES / file, *options, "--json").json["outputs"].items()
    assert name == output
    assert found["eigenvalues"] == pytest.approx(np.linalg.svd(gradients)[1] ** 2 / 4)


@pytest.mark.parametrize("pattern", ["d{}", "d_{}", "d({})", "d/d{}", "∂/∂{}", "d{} [W]"])
@pytest.mark.parametrize("names", [NAMES, ["x1", "x2", "x3"], ["x", "y", "z"]])
def test_a_gradient_named_by_its_variables_alone(pattern, names):
    table = table_of(X).set_axis([*names, "Pmax", *map(pattern.format, names)], axis=1)
    source = load_source(table.iloc[:, [0, 1, 2, 3, 6, 4, 5]].assign(remark="rerun"))
    assert_holds(source, X, "pmax")
    assert source.warnings == ()


def test_a_variable_without_its_bare_derivative_is_missed_aloud():
    table = table_of(X).set_axis(["x1", "x2", "x3", "loss", "dx1", "dx2", "dx3"], axis=1)
    with pytest.raises(InputError, match="does not match the variables at x3"):
        load_source(table.drop(columns="dx3"))
    table = table.set_axis([*NAMES, "Pmax", *(f"d{name}" for name in NAMES)], axis=1)
    assert "not one of them: n" in load_source(table.drop(columns="dn")).warnings[0]


@pytest.mark.parametrize("names", [["alpha", "CD", "CL", "dCD", "dCL"], ["a", "b", "T", "dT", "c"]])
def test_an_output_s_uncertainty_is_no_gradient(names):
    with pytest.raises(InputError, match="no gradient columns"):
        load_source(pd.DataFrame(designs(variables=5), columns=names))


def test_a_jacobian_gives_each_output_its_own_row():
    names = [*(f"X[{i}]" for i in range(3)), *(f"Y[{k}]" for k in range(3))]
    names += [f"J[{k}][{i}]" for k in range(3) for i in range(3)]
    source = load_source(pd.DataFrame(np.c_[X, -F, F, 2 * F, -G, G, 2 * G], columns=names))
    assert_holds(source, X, "y_1")
    assert source.warnings == ()


def test_columns_are_counted_as_the_user_sees_them(tmp_path):
    outcome = cli("estimate", TABLES / "pandas-index.csv", "--columns", "x1..2,df1..2")
    assert "has 6 columns, of which the first is taken as an index" in outcome.err
    frame = pd.DataFrame(X).astype(object)
    frame.iloc[2, 1] = "oops"
    frame.to_csv(tmp_path / "x.csv")
    with pytest.raises(InputError, match="line 4, column 3: 'oops'"):
        load_source(tmp_path / "x.csv", gradients=G)
    table_of(X).to_csv(tmp_path / "t.csv")
    assert_holds(load_source(tmp_path / "t.csv", columns="x1..3,cd,dcd1..3"), X, "cd")


def test_missing_values_come_with_their_cause():
    (note,) = load_source(table_of(X).rename(columns={"drag": "CD"})).notes
    assert "drag has a gradient but no values" in note
    assert "If one of CD holds them, name it drag" in note
    (warning,) = load_source(table_of(X, values=np.where(np.arange(6) == 4, np.nan, F))).warnings
    assert "column 'drag' holds no finite value in 1 row (row 5)" in warning
    stored = harvest(table_of(X, values=F * np.nan, cause="the history has no CD"))
    assert "The table says: the history has no CD" in load_source(stored).warnings[0]


def write_tar(path):
    with tarfile.open(path, "w") as archive:
        archive.add(TABLES / "jacobian.csv", "t.csv")


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ((TABLES / "run.hst").read_bytes(), "an SQLite database"),
        (pickle.dumps([1.0], protocol=2), "a pickle"),
        (gzip.compress(b"1,2"), "compressed with gzip"),
        (bz2.compress(b"1,2"), "compressed with bzip2"),
        (lzma.compress(b"1,2"), "compressed with xz"),
        (write_tar, "a 7z, rar or tar archive"),
        (lambda path: scipy.io.savemat(path, {"x": X}), "a MATLAB file"),
        (lambda path: scipy.io.netcdf_file(path, "w").close(), "a netCDF file"),
        (np.array([535532, 5, 100, 0, 0], "<i4").tobytes(), "a binary SU2 restart file"),
        (np.r_[np.zeros(60), X.ravel()].tobytes() + b"\xd8", "not a text file"),
        (np.random.default_rng(0).bytes(3000), "not a text file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_binary_file_is_called_what_it_is(tmp_path, content, kind):
    path = tmp_path / "runs.csv"
    content(path) if callable(content) else path.write_bytes(content)
    outcome = cli("estimate", path)
    assert outcome.status == 2
    assert f"runs.csv is {kind}" in outcome.err
    assert "CSV, xlsx or npz" in outcome.err


def test_a_binary_file_is_named_wherever_text_is_read(tmp_path):
    (tmp_path / "study.toml").write_bytes((TABLES / "run.hst").read_bytes())
    assert "is an SQLite database" in cli("status", tmp_path).err


def test_a_column_named_like_a_format_s_mark_is_text(tmp_path):
    names = ["PAR1", "PAR2", "PAR3", "drag", "ddrag1", "ddrag2", "ddrag3"]
    table_of(X).set_axis(names, axis=1).to_csv(tmp_path / "t.csv", index=False)
    assert_holds(load_source(tmp_path / "t.csv"), X)
