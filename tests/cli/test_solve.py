import gzip
import os
import pathlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse

BANNER = "%%MatrixMarket matrix coordinate real general\n"
CLEAN = BANNER + "% a comment\n2 2 3\n1 1 0.45\n2 1 1\n2 2 -2\n"


def read_by_command(rekry, path, n):
    """The file's n rows as the command reads them: the solution of I·X = file."""
    scipy.io.mmwrite("identity.mtx", scipy.sparse.identity(n))
    rekry("solve", "--matrix", "identity.mtx", "--rhs", path, "--solution", "x.mtx",
          "--set", "linear.rtol=1e-14")
    return scipy.io.mmread("x.mtx")


def random_matrix(rng, n=60):
    return scipy.sparse.random(n, n, 0.1, random_state=rng) + scipy.sparse.diags(2 + rng.random(n))


@pytest.mark.parametrize("precond", ["none", "jacobi", "ilu0"])
@pytest.mark.parametrize("count", [1, 3])
def test_solutions_and_residuals_agree_with_numpy(rekry, precond, count):
    rng = np.random.default_rng(1)
    matrices, b = [random_matrix(rng) for _ in range(count)], rng.normal(size=(60, 3))
    for i, matrix in enumerate(matrices):
        scipy.io.mmwrite(f"A{i}.mtx", matrix, precision=17)
    scipy.io.mmwrite("b01.mtx", b[:, :2], precision=17)
    scipy.io.mmwrite("b2.mtx", scipy.sparse.coo_matrix(b[:, 2]), precision=17)  # as a row
    result = rekry.json("solve", "--matrix", *[f"A{i}.mtx" for i in range(count)], "--rhs",
                        "b01.mtx", "b2.mtx", "--precond", precond, "--solution", "x.mtx",
                        "--report", "run.html", "--history", "h.csv")
    x = scipy.io.mmread("x.mtx")
    assert len(result["steps"]) == 3 and result["stats"]["residuals"] == 0
    for i, step in enumerate(result["steps"]):
        true = np.linalg.norm(b[:, i] - matrices[i % count] @ x[:, i]) / np.linalg.norm(b[:, i])
        assert true <= 1e-8 and step["relative_residual"] == pytest.approx(true, abs=1e-14)
    unchanged = "<b>true</b>" if count == 1 else "false"
    assert f"linear.unchanged</th><td>{unchanged}" in pathlib.Path("run.html").read_text()


def test_the_default_solution_is_all_ones_and_set_overrides_the_file(rekry, write):
    scipy.io.mmwrite("A.mtx", random_matrix(np.random.default_rng(2)))
    solve = ["solve", "--matrix", "A.mtx", "--solution", "x.mtx",
             "--config", write("c.yaml", "linear: {max_iterations: 1}")]
    assert rekry.json(*solve, status=1)["status"] == "max_iterations"
    rekry(*solve, "--set", "linear.max_iterations=500")
    assert scipy.io.mmread("x.mtx") == pytest.approx(np.ones((60, 1)), abs=1e-6)


@pytest.mark.parametrize("content", [
    CLEAN.replace("\n", "\r\n"), CLEAN.replace("\n", "\r"), CLEAN.rstrip(), CLEAN.upper(),
    "\ufeff" + CLEAN, "\n" + CLEAN + "\n\n\x1a", CLEAN.replace(" ", "\t\xa0 "),
    CLEAN.replace("0.45", ".45"), CLEAN.replace("0.45", "4.5D-01"), CLEAN[1:],
    CLEAN.replace("0.45", "4.5-001"), CLEAN.replace("2 1 1", "2.0 1.000e+00 +1. % why"),
    CLEAN.replace("2 2 3", "2 2 4").replace("-2", "-3\n2 2 1"),
    CLEAN.replace("comment", "é" * 5000).encode("latin-1"), gzip.compress(CLEAN.encode()),
    *[CLEAN.encode(name) for name in ["utf-16", "utf-16-be", "utf-16-le", "utf-32"]],
], ids=range(19))
def test_every_way_of_saving_gives_the_same_matrix(rekry, write, content):
    assert read_by_command(rekry, write("A.mtx", content), 2) == pytest.approx(
        np.array([[0.45, 0], [1, -2]]))


@pytest.mark.parametrize("name, matrix", [
    ("general", [[4, -0.45, 0], [0, 3, 1e-101], [1, 0, 5]]), ("skew", [[0, -3], [3, 0]]),
    ("symmetric", [[4, 1, 0], [1, 5, 2], [0, 2, 6]]),
    ("pattern", [[1, 1, 0], [1, 0, 1], [0, 1, 1]]),
])
def test_each_kind_of_file(rekry, root, name, matrix):
    path = root / f"tests/fixtures/market/{name}.mtx"
    assert read_by_command(rekry, path, len(matrix)) == pytest.approx(np.array(matrix))


def test_published_samples_agree_with_scipy(rekry, data, write):
    for path in sorted((data / "formats").glob("*.mtx")):
        if "complex" in path.name:
            assert "complex entries are not supported" in rekry.error("solve", "--matrix", path)
            continue
        lines = path.read_text().lower().replace("d+", "e+").replace("d-", "e-").splitlines()
        lines = [lines[0].replace("matrixmarket", "MatrixMarket"), *filter(str.strip, lines[1:])]
        expected = scipy.sparse.coo_matrix(scipy.io.mmread(write("tidy.mtx", "\n".join(lines))))
        assert read_by_command(rekry, path, expected.shape[0]) == pytest.approx(expected.toarray())


@pytest.mark.parametrize("content, line, cause", [
    ("", 1, "empty"),
    ("1 1 1\n", 1, "banner"),
    (CLEAN.replace("real", "complex"), 1, "complex"),
    (CLEAN.replace("2 2 3", "2 3 3"), 3, "must be square"),
    (CLEAN.replace("2 2 3", "-2 2 3"), 3, "number of rows"),
    (CLEAN.replace("2 2 3", "2 2 4"), 6, "cut short"),
    (CLEAN.replace("2 2 3", "2 2 2"), 6, "more than the 2 entries"),
    (CLEAN.replace("2 2 3", "2000000000 2000000000 3"), 3, "far beyond"),
    (CLEAN.replace("2 2 3", "2 2 9000000000000000"), 3, "would not fit"),
    (CLEAN.replace("2 2 3", "9000000 9000000 9000000"), 6, "cut short"),
    (CLEAN.replace("2 1 1", "3 1 1"), 5, "row index must be a whole number from 1 to 2"),
    (CLEAN.replace("2 1 1", "2 0 1"), 5, "column index"),
    (CLEAN.replace("2 1 1", "2 1.5 1"), 5, "column index"),
    (CLEAN.replace("2 1 1", "2 1"), 5, "row column value"),
    (CLEAN.replace("2 1 1", "2 1 1 0"), 5, "row column value"),
    (CLEAN.replace("0.45", "0,45"), 4, "decimal point"),
    (CLEAN.replace("0.45", "0.4\x005"), 4, "not a finite number"),
    (CLEAN.replace("0.45", "NaN"), 4, "not a finite number"),
    (CLEAN.replace("0.45", "1e999"), 4, "not a finite number"),
    (CLEAN.replace("0.45", "1" * 2000), 4, "longer than"),
    (BANNER + "1 1 2\n1 1 1e308\n1 1 1e308\n", 4, "overflows"),
    (BANNER.replace("general", "symmetric") + "2 2 2\n2 1 1\n1 2 1\n", 4, "both sides"),
    ("%%MatrixMarket matrix array real general\n2 2\n1 2\n3 4\n", 3, "one value a line"),
    (gzip.compress(CLEAN.encode())[:-6], 6, "gzip data is cut short"),
], ids=range(24))
def test_a_bad_file_is_refused_with_its_line(rekry, write, content, line, cause):
    message = rekry.error("solve", "--matrix", write("A.mtx", content), "--solution", "x.mtx")
    assert message.startswith(f"rekry: A.mtx:{line}: ") and cause in message
    assert os.listdir() == ["A.mtx"]


@pytest.mark.parametrize("arguments, cause", [
    (["A.mtx", "A.mtx", "A.mtx", "--rhs", "A.mtx"], "3 matrices for 2 right-hand sides"),
    (["A.mtx", "one.mtx"], "one.mtx: this matrix has 1 rows"),
    (["A.mtx", "absent.mtx"], "absent.mtx: cannot open"),
    (["A.mtx", "--rhs", "one.mtx"], "the matrix has 2"),
    (["A.mtx", "--solution", "A.mtx"], "would overwrite"),
    (["A.mtx", "--precond", "amg"], "none, jacobi or ilu0"),
    (["A.mtx", "--set", "problem.steps=2"], "has no key"),
    (["one.mtx", "--precond", "jacobi"], "zero pivot"),
    (["ones.mtx", "--precond", "ilu0"], "zero pivot in row 2"),
    (["."], "Is a directory"),
])
def test_bad_arguments(rekry, write, arguments, cause):
    write("A.mtx", CLEAN)
    write("one.mtx", BANNER + "1 1 1\n1 1 0\n")
    write("ones.mtx", "%%MatrixMarket matrix array real general\n2 2\n1\n1\n1\n1\n")
    assert cause in rekry.error("solve", "--matrix", *arguments)


@pytest.mark.parametrize("precond, offsets", [("jacobi", [0]), ("ilu0", [-1, 0, 1])])
def test_an_exact_preconditioner_needs_one_iteration(rekry, precond, offsets):
    bands = [np.arange(5.0, 55) if offset == 0 else offset + 2 for offset in offsets]
    scipy.io.mmwrite("A.mtx", scipy.sparse.diags(bands, offsets, shape=(50, 50)))
    result = rekry.json("solve", "--matrix", "A.mtx", "--precond", precond)
    assert result["stats"]["linear_iterations"] == 1
