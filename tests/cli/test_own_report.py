"""The report of a Python program's own loop."""
import locale
import re
import xml.etree.ElementTree

import numpy as np
import pytest

import rekry


def tiles(path):
    page = path.read_text()
    for picture in re.findall(r"<svg.*?</svg>", page, re.S):
        xml.etree.ElementTree.fromstring(picture)
    return {name: float(value) for name, value in re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", page)}


def loop(recorded):
    heard, u, b = [], np.ones((3, 4)), np.ones((3, 4))
    solver = rekry.Solver(u.shape, lambda u, f: u**3 - b, monitor=heard.append,
                          options={"preset": "plain"})
    solver.set_preconditioner(lambda u, r, z: r / u**2, lambda u, f: None)
    if recorded:
        solver.record()
    for _ in range(5):
        b += np.arange(4)
        solver.solve(u)
    return solver, u, heard


def test_the_page_agrees_with_the_solver_and_changes_nothing(tmp_path):
    solver, u, heard = loop(True)
    assert repr(loop(False)[1:]) == repr((u, heard))
    solver.write_report(page := tmp_path / "r.html", u, "<b>é")
    shown = tiles(page)
    assert (shown["steps"], shown["unknowns"]) == (5, 12)
    assert shown["solution norm"] == pytest.approx(np.linalg.norm(u), rel=1e-5)
    for label, name in [("residual calls", "residuals"),
                        ("preconditioner calls", "preconditioner_calls"),
                        ("preconditioner set-ups", "preconditioner_setups")]:
        assert shown[label] == solver.stat(name) > 0
    assert "<b>é" not in page.read_text() and "b&#62;é" in page.read_text()


def test_a_decimal_comma_changes_nothing(tmp_path):
    solver, u, _ = loop(True)
    solver.write_report(tmp_path / "point", u)
    try:
        locale.setlocale(locale.LC_NUMERIC, "de_DE")
    except locale.Error:
        pytest.skip("there is no German locale")
    solver.write_report(tmp_path / "comma", u)
    assert locale.localeconv()["decimal_point"] == ","
    locale.setlocale(locale.LC_NUMERIC, "C")
    assert (tmp_path / "comma").read_bytes() == (tmp_path / "point").read_bytes()


def test_a_callers_loop_and_a_linear_solver_are_recorded(tmp_path):
    solver, u = rekry.Solver(2), np.ones(2)
    solver.record()
    solver.write_report(page := tmp_path / "r.html")
    assert "steps" not in tiles(page)
    while solver.step_fixed_point(u, np.cos(u)):
        pass
    solver.write_report(page, [np.nan, 1])
    assert tiles(page)["steps"] == 1

    linear = rekry.LinearSolver(np.diag(np.arange(1., 9)), options={"linear.max_iterations": 2})
    linear.record()
    with pytest.raises(rekry.NoConvergence):
        linear.solve(np.ones(8))
    linear.write_report(page)
    assert tiles(page)["matvecs"] == linear.stat("matvecs") and "system 1: " in page.read_text()


def test_a_path_shows_each_solve_once(tmp_path):
    model, u = {"s": 0.0}, np.array([-2.5])
    solver = rekry.Solver(1, lambda u, f: u**3 - 3 * u - model["s"])
    solver.record()
    solver.solve(u)
    assert list(solver.path(u, lambda s: model.update(s=s), -10, -5))
    solver.write_report(page := tmp_path / "r.html")
    assert tiles(page)["steps"] == solver.stat("solves")
    assert tiles(page)["residual calls"] == solver.stat("residuals")


def test_mistakes_are_named(tmp_path):
    solver = rekry.Solver(2)
    with pytest.raises(ValueError, match="nothing has been recorded"):
        solver.write_report(tmp_path / "r.html")
    solver.record()
    with pytest.raises(OSError, match="cannot write"):
        solver.write_report(tmp_path / "absent" / "r.html")
    with pytest.raises(ValueError, match="empty"):
        solver.write_report(tmp_path / "r.html", [])
    assert not list(tmp_path.iterdir())
