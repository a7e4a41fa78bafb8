"""Models in Python, in external programs, in Fortran, and in plug-ins of version 2."""
import json
import os
import pathlib
import shutil
import signal
import sys
import textwrap
import time

import numpy as np
import pytest
import scipy.io
import scipy.optimize

OUTPUTS = ["--solution", "u.mtx", "--history", "h.csv"]


def outputs():
    return [pathlib.Path(name).read_bytes() for name in OUTPUTS[1::2]]


def solution(rekry, *arguments):
    rekry("run", *arguments, "--solution", "u.mtx")
    return scipy.io.mmread("u.mtx").ravel()


@pytest.fixture(autouse=True)
def interpreter(monkeypatch):
    monkeypatch.setenv("REKRY_PYTHON", sys.executable)


@pytest.fixture
def model(write):
    """A run file in another folder, for a class Model with this body."""
    def write_model(body):
        write("case/m.py", "import os, typing\nimport numpy as np\nclass Model:\n"
              + textwrap.indent(textwrap.dedent(body), "    "))
        return write("case/run.yaml", "problem:\n  python: m.py\n")
    return write_model


def resumes_with_the_same_bits(rekry, *run):
    rekry("run", *run, "--set", "problem.steps=6", *OUTPUTS)
    unbroken = outputs()
    rekry("run", *run, "--set", "problem.steps=3", "--checkpoint", "half")
    done = rekry("run", *run, "--set", "problem.steps=6", "--resume", "half", *OUTPUTS)
    return "resumed after step 3" in done.stdout and outputs() == unbroken


def test_the_python_example_resumes_and_reports(rekry, root):
    run = root / "examples/python_model/run.yaml", "--set", "problem.parameters.size=4"
    assert resumes_with_the_same_bits(rekry, *run)
    result = rekry.json("run", *run, "--report", "r.html")
    assert set(result["fields"]) == {"activator", "inhibitor"}
    assert "brusselator" in pathlib.Path("r.html").read_text()


def test_each_method_in_a_comparison_gets_a_new_run_of_the_program(rekry, program):
    path = program("echo ok 0 0; [ $((n += 1)) -le 3 ] || exit")
    assert {method["outcome"] for method in rekry.json("compare", path)["methods"]} == {"converged"}


def test_parameters_arrive_with_their_types(rekry, model):
    path = model("""
        shape = 1
        def __init__(self, steps, n=1, x: float = 1, on=False, mesh="", unset=None,
                     how: typing.Literal["Up-wind", "down"] = "down"):
            print(repr((steps, n, x, on, mesh, unset, how)))
        def residual(self, u, f):
            return u - 1
        """)
    assert "(1, 1, 1.0, False, '', None, 'down')" in rekry("run", path).stderr
    given = ["n=1e6", "x=2.5", "on=yes", "mesh=a_b", "mesh=é 100%=A-B", "how=up_wind"]
    done = rekry("run", path, "--json", *(f"--set=problem.parameters.{one}" for one in given))
    assert "(1, 1000000, 2.5, True, 'é 100%=A-B', None, 'Up-wind')" in done.stderr
    assert json.loads(done.stdout)["converged"]
    assert "whole number" in rekry.error("run", path, "--set", "problem.parameters.n=0.5")
    assert "it has n, x, on" in rekry.error("run", path, "--set", "problem.parameters.y=1")
    rekry("run", path, "--checkpoint", "end")
    assert "depend on their number" in rekry("run", path, "--resume", "end", "--set",
                                             "problem.steps=2", status=2).stderr


def test_defaults_may_be_infinite_or_from_numpy_and_may_give_the_steps(rekry, model):
    path = model("""
        shape = 1
        def __init__(self, steps=3, low=-np.inf, high=np.inf, n=np.int64(2), x=np.float32(0.5)):
            print(repr((steps, low, high, n, x)))
        def residual(self, u, f):
            return u - 1
        """)
    assert "(3, -inf, inf, 2, 0.5)" in rekry("run", path).stderr
    given = ["steps=2", "parameters.high=7", "parameters.n=4", "parameters.x=1"]
    done = rekry("run", path, *(f"--set=problem.{one}" for one in given))
    assert "(2, -inf, 7.0, 4, 1.0)" in done.stderr


@pytest.mark.parametrize("word", ["integer.n=1.5", "integer.n=inf", "real.x=", "complex.z=1"])
def test_a_default_must_have_its_type(rekry, write, word):
    path = write("a.yaml", f"problem.command: [sh, -c, 'read a; echo ok {word}']")
    assert f"declares {word}, which is no type" in rekry.error("run", path)


def test_the_optional_callbacks_are_used(rekry, model):
    path = model("""
        shape = (200, 300)
        b = np.linspace(1, 2, 60000).reshape(shape)
        def start(self, u):
            u[:] = 1
        def residual(self, u, f):
            f[:] = u**3 - self.b
        def jv(self, u, v, out):
            return 3 * u**2 * v
        def setup(self, u, f):
            self.diagonal = 3 * u**2
        def preconditioner(self, u, r, z):
            z[:] = r / self.diagonal
        """)
    stats = rekry.json("run", path, "--set", "preset=plain", "--solution", "u.mtx")["stats"]
    assert stats["preconditioner_setups"] > 0 and stats["preconditioner_calls"] > 0
    assert stats["residuals"] == stats["newton_iterations"] + 1
    assert scipy.io.mmread("u.mtx").ravel() == pytest.approx(np.linspace(1, 2, 60000)**(1 / 3))


def test_a_point_can_be_refused(rekry, model):
    path = model("""
        shape = 1
        class Refuse(Exception):
            pass
        def start(self, u):
            return [30]
        def residual(self, u, f):
            if u[0] <= 0:
                print("refused")
                raise self.Refuse
            return np.log(u)
        """)
    assert "refused" in rekry("run", path, "--set", "preset=plain").stderr
    assert solution(rekry, path) == pytest.approx([1], rel=1e-5)


SUMS = """
    shape, steps = 2, 6
    state = np.ones(1)
    def begin_step(self, step, old):
        self.step = step + 1
    def residual(self, u, f):
        if self.step == 4:
            exec(os.environ.get("IN_STEP_4", ""))
        return u**3 + u - self.state
    def accept_step(self, u):
        self.state += u[0]
    """


@pytest.mark.parametrize("accident, cause", [
    ("1 / 0", "ZeroDivisionError"), ("os._exit(7)", "ended with status 7"),
    ("os.kill(os.getpid(), 9)", "killed by signal 9"), ("raise SystemExit(3)", "SystemExit: 3")])
def test_the_steps_so_far_outlive_the_model(rekry, model, accident, cause):
    path = model(SUMS)
    done = rekry("run", path, status=1, env={**os.environ, "IN_STEP_4": accident})
    assert "step 4: " in done.stdout and cause in done.stdout
    assert ('m.py", line' in done.stderr) == ("os." not in accident)
    resumed = solution(rekry, path, "--resume")
    assert resumed == pytest.approx(solution(rekry, path), rel=1e-5)


def test_an_interrupt_from_the_terminal_spares_the_model(rekry, model):
    path = model(SUMS)
    done = rekry("run", path, status=-signal.SIGINT, start_new_session=True,
                 env={**os.environ, "IN_STEP_4": "os.environ.pop('IN_STEP_4'); "
                                                 "os.killpg(os.getppid(), 2)"})
    assert "interrupted after step 4" in done.stdout


@pytest.mark.parametrize("body, status, cause", [
    ("def", 2, "SyntaxError"),
    ("shape = 1", 2, "one of the methods residual and fixed_point"),
    ("def residual(self, u, f): pass", 2, "attribute shape"),
    ("def __init__(self, n): pass", 2, "n of Model needs a default"),
    ("shape, state, residual = 1, [0], print", 2, "NumPy array of float64"),
    ("shape, fields, residual = 1, ['T'], print", 2, "must be a dict"),
    ("shape, fields, tolerances, residual = 1, {'T': 0}, {'t': (0, 1)}, print", 2, "name 't'"),
    ("shape = 2\ndef residual(self, u, f): f = u", 1, "neither filled"),
    ("shape = 2\ndef residual(self, u, f): f += u", 1, "before adding"),
    ("shape = 2\ndef residual(self, u, f): return u[:1]", 1, "of shape (1,)"),
    ("shape = 2\ndef residual(self, u, f): return 1j + u", 1, "complex128")])
def test_a_mistake_in_a_python_model_is_named(rekry, model, body, status, cause):
    done = rekry("run", model(body), status=status)
    assert cause in done.stdout + done.stderr


def test_the_example_program_solves_keplers_equation(rekry, root):
    anomalies = solution(rekry, root / "examples/program/run.yaml")
    assert anomalies - 0.9 * np.sin(anomalies) == pytest.approx([1, 2, 3], abs=1e-6)


@pytest.fixture
def program(write):
    """A shell script of this size, which does `action` when it is asked for a residual."""
    def write_program(action, size=2, timeout=0):
        write("p.sh", "while read -r request rest; do case $request in\n"
                      f"create) echo ok size={size};; residual) {action};; *) echo ok;; esac; done")
        return write("p.yaml", f"problem:\n  command: [sh, p.sh]\n  timeout: {timeout}\n")
    return write_program


@pytest.mark.parametrize("action, cause", [
    ("echo ok 1", "has 1 numbers, not 2"), ("echo ok 1 2 3", "more than 2 numbers"),
    ("echo ok 1 0,5", "'0,5', which is not a number"), ("echo ok \\#3", "3 numbers, not 2"),
    ("echo Iteration 1", "wrote 'Iteration 1'"), ("echo error no licence", "no licence"),
    ("printf 'ok 1 2\\nok 1 2\\n'", "more than one answer"), ("echo ok nan 1", "no finite"),
    ("printf 'ok 1'; exit", "ended with status 0"), ("exec >&-", "closed its output"),
    ("sleep 30 & exit 3", "ended with status 3"), ("yes | tr -d '\\n'", "wrote 'yyy")])
def test_a_wrong_answer_ends_the_run(rekry, program, action, cause):
    assert cause in rekry.json("run", program(action), status=1)["message"]


def test_numbers_may_be_written_as_fortran_does(rekry, program):
    assert rekry.json("run", program("printf '\\r\\n  ok\\t0.0D+00   -0. \\r\\n'"))["converged"]


def test_a_program_that_hangs_is_killed_with_its_children(rekry, program):
    """A survivor would hold standard error open, and with it this call."""
    began = time.monotonic()
    result = rekry.json("run", program("sleep 100; :", timeout=1), status=1)
    assert "no answer within problem.timeout" in result["message"]
    assert time.monotonic() - began < 90


def test_a_program_that_does_not_read_cannot_block_the_command(rekry, write):
    write("p.sh", "read a; echo ok; read a; echo ok size=200000; read a; echo ok; "
                  "head -c 20 >/dev/null; exec yes ok")
    path = write("p.yaml", "problem: {command: [sh, p.sh]}")
    assert "before it had read" in rekry.json("run", path, status=1)["message"]


def test_no_shell_reads_the_arguments(rekry, write):
    write("p.sh", 'echo error "$1|$2"')
    assert "$HOME; touch x|*" in rekry.error(
        "run", write("a.yaml", "problem: {command: [sh, p.sh, '$HOME; touch x', '*']}"))
    for command in "sh p.sh", "[]", "[[sh]]":
        assert "takes a list" in rekry.error("run", write("a.yaml", f"problem.command: {command}"))
    assert "cannot start ./no" in rekry.error("run", write("a.yaml", "problem.command: ./no"))
    assert "not both" in rekry.error("run", write("a.yaml", "problem: {name: tube, python: a}"))


def test_paths_hold_from_another_folder(rekry, write, model):
    write("my case/my solver", "#!/bin/sh\necho error started").chmod(0o755)
    assert "started" in rekry.error("run", write("my case/a.yaml", "problem.command: ./my solver"))
    write("bin/python", f'#!/bin/sh\nexec "{sys.executable}" "$@"').chmod(0o755)
    path = model("shape = 1\ndef residual(self, u, f): return u - 1")
    assert rekry.json("run", path, env={**os.environ, "REKRY_PYTHON": "bin/python"})["converged"]


@pytest.mark.parametrize("name", ["solver", "mesh"])
def test_no_output_replaces_the_program_or_its_arguments(rekry, write, name):
    script = "#!/bin/sh\nwhile read -r line; do echo ok; done"
    write("case/solver", script).chmod(0o755)
    write("case/mesh", script)
    path = write("case/a.yaml", "problem.command: [./solver, mesh]")
    assert "would overwrite the input" in rekry.error("run", path, "--report", f"case/{name}")
    assert pathlib.Path("case", name).read_text() == script


def test_a_plugin_of_version_2(rekry, write):
    path = write("heron.yaml", f"problem:\n  plugin: '{os.environ['REKRY_PLUGIN_2']}'\n")
    assert solution(rekry, path) == pytest.approx([2, 2e-6], rel=1e-11, abs=0)
    assert resumes_with_the_same_bits(rekry, path)
    result = rekry.json("run", path, "--set", "problem.parameters.fail_at=2", status=1)
    assert result["message"] == "step 2: the valve is shut"


@pytest.mark.skipif("REKRY_FORTRAN_PLUGIN" not in os.environ, reason="there is no Fortran")
def test_the_fortran_example_agrees_with_scipy(rekry, root):
    shutil.copy(os.environ["REKRY_FORTRAN_PLUGIN"], "rod.so")
    path = shutil.copy(root / "examples/plugin/rod.yaml", ".")
    u, fuel = np.zeros(50), 100
    for step in range(20):
        known = u + 0.01 * fuel * min(1, (step + 1) / 4)
        u = scipy.optimize.fsolve(
            lambda v: v - known - 0.01 * (np.diff(np.pad(v, 1), 2) * 51**2 - v**4), u)
        fuel *= np.exp(-0.01 * u.mean())
    assert solution(rekry, path) == pytest.approx(u, rel=1e-5)
    assert resumes_with_the_same_bits(rekry, path)
    assert list(rekry.json("run", path)["fields"]) == ["temperature"]
