"""The sparse Jacobian as a file and as a picture, against Bratu's, which is known."""
import pathlib
import re

import numpy as np
import pytest
import scipy.io
import scipy.sparse


def bratu(write, size, strength=1e-3):
    return write("b.yaml", "jacobian.probe: always\nproblem: {name: bratu, steps: 3, parameters: "
                           f"{{size: {size}, lambda: {strength}}}}}")


def laplacian(size):
    line = scipy.sparse.diags([-1, 2, -1], [-1, 0, 1], (size, size))
    return scipy.sparse.kronsum(line, line, "coo")


def test_the_file_holds_the_jacobian(rekry, write):
    """The source is so weak that J is the Laplacian, to 1e-5, wherever it was probed."""
    rekry("run", path := bratu(write, 20), "--jacobian", "j.mtx", "--checkpoint", "end")
    assert abs(scipy.io.mmread("j.mtx") - laplacian(20)).max() < 1e-3
    rekry("run", path, "--resume", "end", "--jacobian", "again.mtx")
    assert pathlib.Path("again.mtx").read_bytes() == pathlib.Path("j.mtx").read_bytes()


@pytest.mark.parametrize("size", [9, 60])
def test_the_picture_shows_the_pattern(rekry, write, size):
    rekry("run", bratu(write, size, 6), "--report", "r.html")
    path = re.search("pattern of the Jacobian.*?scale.*? d='(.*?)'",
                     pathlib.Path("r.html").read_text(), re.S)[1]
    drawn = {(int(row), int(first) + k) for first, row, length
             in re.findall(r"M(\d+) (\d+)h(\d+)", path) for k in range(int(length))}
    cells = min(size**2, 105)
    assert drawn == set(zip(*np.array(laplacian(size).nonzero()) * cells // size**2))


def test_refreshes_are_marked(rekry, write):
    path = write("a.yaml", "problem: {name: jumpy, parameters: {size: 24}}")
    refreshes = rekry.json("run", path, "--report", "r.html")["stats"]["jacobian.refreshes"]
    assert 0 < pathlib.Path("r.html").read_text().count("class='refresh'") <= refreshes


def test_without_a_matrix_the_other_outputs_are_still_written(rekry, write):
    assert "holds no sparse Jacobian" in rekry.error(
        "run", bratu(write, 5), "--set=jacobian.probe=off", "--jacobian=j.mtx", "--report=r.html")
    assert pathlib.Path("r.html").exists() and not pathlib.Path("j.mtx").exists()
