import csv
import html.parser
import os
import pathlib
import pty
import re
import shutil
import subprocess
import xml.etree.ElementTree

import numpy as np
import pytest
import scipy.io

COUNTS = ["residuals", "matvecs", "newton_iterations", "linear_iterations"]


def cubes(steps):
    """The plug-in's solution, by Cardano's formula."""
    total = 1
    for _ in range(steps):
        half = (np.arange(4) + total) / 2
        u = np.cbrt(half + np.sqrt(half**2 + 1 / 27)) + np.cbrt(half - np.sqrt(half**2 + 1 / 27))
        total += u[0]
    return u


def test_the_example_reaches_its_reference_norm(rekry, root):
    result = rekry.json("run", root / "examples/tube.yaml")
    assert result["converged"] is True and len(result["steps"]) == 100
    assert result["solution_norm"] == pytest.approx(0.411836, rel=1e-4)
    assert all(step["relative_residual"] <= 1e-6 for step in result["steps"])
    for name in COUNTS:
        assert result["stats"][name] == sum(step[name] for step in result["steps"])


def test_a_plugin_gives_the_known_root_and_cannot_spoil_the_json(rekry, plugin):
    result = rekry.json("run", plugin, "--set", "problem.reduction=1e-11", "--solution", "u.mtx")
    assert result["problem"] == '<script>"cubes"\\'
    assert scipy.io.mmread("u.mtx")[:, 0] == pytest.approx(cubes(8), rel=1e-9)


def test_a_failed_step_exits_1_and_keeps_the_last_good_solution(rekry, plugin):
    result = rekry.json("run", plugin, "--set=problem.parameters.fail_at=3", "--solution=u.mtx",
                        status=1)
    assert [step["converged"] for step in result["steps"]] == [True, True, False]
    assert result["converged"] is False and result["message"].startswith("step 3: ")
    assert scipy.io.mmread("u.mtx")[:, 0] == pytest.approx(cubes(2), rel=1e-5)


def test_a_given_tolerance_takes_the_place_of_the_reduction(rekry, plugin):
    for tolerance in 1e-2, 1e-12:
        steps = rekry.json("run", plugin, "--set", f"newton.atol={tolerance}")["steps"]
        assert all(step["residual_norm"] <= step["tolerance"] == tolerance for step in steps)
    first = rekry.json("run", plugin, "--set", "newton.rtol=0.01")["steps"][0]
    assert first["tolerance"] == pytest.approx(0.01 * np.sqrt(1 + 4 + 9 + 16))


def test_paths_follow_the_file_or_the_working_directory(rekry, write):
    write("case/run.yaml", "problem: {plugin: my.so}\noutput: {history: h.csv, solution: no.mtx}\n")
    shutil.copy(os.environ["REKRY_TEST_PLUGIN"], "case/my.so")
    rekry("run", "case/run.yaml", "--set", "output.solution=u.mtx")
    assert sorted(os.listdir("case")) == ["h.csv", "my.so", "run.yaml"]
    assert sorted(os.listdir()) == ["case", "u.mtx"]


def test_the_history_agrees_with_the_steps(rekry, tube):
    result = rekry.json("run", tube, "--history", "h.csv")
    with open("h.csv", newline="") as file:
        last = {int(row["step"]): row for row in csv.DictReader(file)}
    for step in result["steps"]:
        assert float(last[step["step"]]["residual_norm"]) == pytest.approx(step["residual_norm"])
    assert int(last[12]["residuals"]) == result["stats"]["residuals"]


def test_a_pipe_gets_plain_lines_and_a_terminal_a_bar(rekry, tube):
    text = rekry("run", tube).stdout
    assert len(re.findall(r"^step \d+/12: converged", text, re.M)) == 12 and "\033" not in text
    master, terminal = pty.openpty()
    subprocess.run([rekry.path, "run", tube], stdout=terminal, check=True,
                   env={**os.environ, "TERM": "xterm"})
    shown = b""
    while b"time" not in shown:
        shown += os.read(master, 4096)
    assert b"\rstep [#" in shown and b"solution norm" in shown and b"step 2/12:" not in shown


@pytest.mark.parametrize("arguments, cause", [
    (["--set", "linear.restrat=3"], "did you mean 'linear.restart'"),
    (["--set", "linear.restart=-1"], "linear.restart must be"),
    (["--set", "linear.restart"], "KEY=VALUE"),
    (["--set", "linear.restart="], "has no value"),
    (["--set", "problem.step=3"], "did you mean 'problem.steps'"),
    (["--set", "problem.steps=0"], "problem.steps must be"),
    (["--set", "problem.name=nozzle"], "the built-in ones are tube"),
    (["--set", "problem.parameters.length=1"], "no parameter 'length'; it has size"),
    (["--set", "problem.parameters.size=1.5"], "whole number"),
    (["--set", "problem.plugin=tube.yaml"], "cannot load the plug-in"),
    (["--set", "output.history=true"], "takes a file's name"),
    (["--histroy", "h.csv"], "try --history"),
    (["--history"], "needs a value"),
    (["other.yaml"], "unexpected argument"),
    (["--history", "absent/h.csv"], "No such file or directory"),
    (["--history", "."], "Is a directory"),
    (["--history", "./tube.yaml"], "would overwrite the input"),
    (["--history", "x", "--report", "./x"], "are both"),
    (["--resume"], "tube.checkpoint: cannot resume"),
])
def test_bad_input_is_refused_before_the_run(rekry, tube, arguments, cause):
    before = tube.read_bytes()
    assert cause in rekry.error("run", tube, *arguments)
    assert os.listdir() == [tube.name] and tube.read_bytes() == before


def test_an_error_is_json_too(rekry, write):
    result = rekry.json("run", write("a.yaml", "problem:\n  name: tube\n  stesp: 3\n"), status=2)
    assert result["converged"] is False and result["error"].startswith("a.yaml:3:3: unknown key")


def test_a_link_to_an_input_is_an_input(rekry, tube):
    os.symlink(tube, "soft")
    os.link(tube, "hard")
    for name in "soft", "hard":
        assert "would overwrite" in rekry.error("run", tube, "--solution", name)


def test_an_output_to_standard_output_adds_to_a_log(rekry, tube, write):
    log = write("log", "earlier\n")
    with log.open("a") as file:
        subprocess.run([rekry.path, "run", tube, "--history=/dev/stdout"], stdout=file, check=True)
    assert re.match(r"earlier\n.*solution norm.*\nstep,iteration,", log.read_text(), re.S)


def test_help_and_version(rekry):
    assert "--matrix" in rekry("solve", "--help").stdout
    assert re.fullmatch(r"rekry \d+\.\d+\.\d+\n", rekry("--version").stdout)
    assert "unknown command" in rekry.error("walk")


@pytest.mark.parametrize("problem", ["plugin", "grid"])
def test_the_report_is_self_contained_and_text_stays_text(rekry, plugin, write, problem):
    grid = write("grid.yaml", "problem: {name: heat, steps: 3, parameters: {size: 9}}")
    rekry("run", plugin if problem == "plugin" else grid, "--report", "run.html")
    page = pathlib.Path("run.html").read_text()

    class Checker(html.parser.HTMLParser):
        def handle_starttag(self, tag, attributes):
            assert tag != "script" and not {"src", "href"} & dict(attributes).keys()
    Checker().feed(page)
    pictures = re.findall(r"<svg.*?</svg>", page, re.S)
    assert len(pictures) >= 4 and not re.search(r"nan|inf", "".join(pictures))
    assert all(len(xml.etree.ElementTree.fromstring(picture)) for picture in pictures)
    assert ("hsl(" in page) == (problem == "grid")


def test_the_winner_of_a_comparison_repeats_its_count(rekry, tube, write):
    result = rekry.json("compare", tube, "--set", "linear.method=gmres", "--set=linear.restart=25")
    done = [method for method in result["methods"] if method["outcome"] == "converged"]
    assert {"as given", "auto", "plain"} <= {method["name"] for method in done}
    assert [method["calls"] for method in done] == sorted(method["calls"] for method in done)
    assert result["winner"] == done[0]["name"] and "restart: 25" in result["yaml"]
    again = rekry.json("run", write("winner.yaml", tube.read_text() + result["yaml"]))
    assert again["stats"]["residuals"] == done[0]["calls"]
    assert "   1  " in rekry("compare", tube).stdout


@pytest.mark.parametrize("probe, other, word", [("auto", "no-probing", "off"),
                                                ("off", "probing", "auto")])
def test_the_default_is_compared_with_and_without_probing(rekry, write, probe, other, word):
    path = write("a.yaml", "problem: {name: heat, steps: 6, parameters: {size: 24}}\n"
                           f"jacobian.probe: {probe}")
    calls = {one["name"]: one["calls"] for one in rekry.json("compare", path)["methods"]}
    alone = rekry.json("run", path, "--set", f"jacobian.probe={word}")
    assert calls["auto"] != calls[other] == alone["stats"]["residuals"]


def test_a_comparison_without_a_winner_exits_1(rekry, plugin):
    text = rekry("compare", plugin, "--set", "problem.parameters.fail_at=2", status=1).stdout
    assert "No method converged" in text and "in step 2" in text
