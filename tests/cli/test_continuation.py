"""rekry run on a path."""
import csv
import re
import sys

import pytest

S_CURVE = """
class Model:
    shape = 1
    parameter = "<b>load</b>"

    def __init__(self, limit: float = 1e9):
        self.limit = limit

    def start(self, u):
        u[:] = -2.5

    def set_parameter(self, s):
        self.s = s

    def residual(self, u, f):
        f[:] = u**3 - 3 * u - self.s if u[0] < self.limit else float("nan")
"""


@pytest.fixture
def s_curve(write, monkeypatch):
    monkeypatch.setenv("REKRY_PYTHON", sys.executable)
    write("model.py", S_CURVE)
    return write("s.yaml", "problem: {python: model.py, continue_from: -10, continue_to: 18}\n"
                           "output: {path: path.csv, report: report.html}\n")


def read_path():
    with open("path.csv", newline="") as file:
        return list(csv.DictReader(file))


def test_the_example_passes_the_fold_of_bratu(rekry, root):
    result = rekry.json("run", root / "examples/bratu-fold.yaml", "--set", "output.path=path.csv")
    assert result["converged"] is True and result["parameter"] == 2
    assert [fold["parameter"] for fold in result["folds"]] == [pytest.approx(6.807965, abs=1e-6)]
    assert result["stats"]["residuals"] <= 1000
    rows = read_path()
    assert rows[result["folds"][0]["point"]]["kind"] == "fold" and rows[-1]["kind"] == "target"
    heights = [float(row["largest"]) for row in rows]
    assert heights == sorted(heights) and heights[-1] > 4


def test_a_python_model_gives_both_folds_in_every_output(rekry, s_curve):
    text = rekry("run", s_curve).stdout
    assert [float(s) for s in re.findall(r"fold at +(\S+)", text)] == pytest.approx([2, -2])
    rows = read_path()
    assert [float(row["parameter"]) for row in rows if row["kind"] == "fold"] == \
        pytest.approx([2, -2])
    assert float(rows[-1]["largest"]) == pytest.approx(3)
    with open("report.html", encoding="utf-8") as file:
        page = file.read()
    assert page.count("<circle class='fold'") == 2 and "<b>load" not in page


def test_a_path_that_ends_early_keeps_its_points(rekry, s_curve):
    result = rekry.json("run", s_curve, "--set", "problem.parameters.limit=0", status=1)
    assert "the path ends" in result["message"] and len(result["folds"]) == 1
    assert float(read_path()[-1]["parameter"]) == result["parameter"] == pytest.approx(0, abs=1e-4)


def test_keys_that_do_not_fit_are_named(rekry, root, tube, plugin):
    example = root / "examples/bratu-fold.yaml"
    assert "names a parameter" in rekry.error("run", plugin, "--set", "problem.continue_to=1")
    assert "needs problem.continue_to" in rekry.error("run", tube, "--set", "output.path=p.csv")
    assert "no checkpoint" in rekry.error("run", example, "--resume")
    assert "output.checkpoint" in rekry.error("run", example, "--set", "output.checkpoint=c")
    assert "time loop" in rekry.error("compare", example)
    assert "continue_to" in rekry.error("run", example, "--set", "problem.continue_to=far")
