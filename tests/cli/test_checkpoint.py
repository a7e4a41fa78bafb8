import os
import pathlib
import resource
import shutil
import signal
import subprocess

import pytest

OUTPUTS = ["--solution", "u.mtx", "--history", "h.csv"]


def outputs():
    return [pathlib.Path(name).read_bytes() for name in OUTPUTS[1::2]]


def signalled(number):
    return {"env": {**os.environ, "SIGNAL_IN_STEP_5": str(int(number))}, "status": -number}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_resumed_run_gives_the_same_bits(rekry, plugin, number):
    unbroken = rekry.json("run", plugin, *OUTPUTS), outputs()
    killed = number == signal.SIGKILL
    rekry("run", plugin, *(["--checkpoint-every", 3] if killed else []), **signalled(number))
    assert f"resumed after step {3 if killed else 5}" in rekry("run", plugin, "--resume").stdout
    resumed = rekry.json("run", plugin, "--resume", *OUTPUTS), outputs()
    assert resumed[1] == unbroken[1]
    for result, _ in resumed, unbroken:
        del result["stats"]["memory"]  # workspace, which grows on demand
    assert resumed[0] == unbroken[0]


@pytest.mark.parametrize("name", ["tube", "jumpy"])
def test_a_built_in_model_resumes_with_the_same_bits(rekry, write, name):
    path = write("long.yaml", f"problem: {{name: {name}, steps: 1500, parameters: {{size: 5}}}}")
    rekry("run", path, *OUTPUTS)
    unbroken = outputs()
    # The run prints more than a pipe holds, so it cannot end before the signal.
    with subprocess.Popen([rekry.path, "run", path], stdout=subprocess.PIPE) as process:
        for _ in range(20):
            process.stdout.readline()
        process.terminate()
        assert b"interrupted after step" in process.stdout.read()
    rekry("run", path, "--resume", *OUTPUTS)
    assert outputs() == unbroken


def test_a_finished_run_can_be_resumed_for_its_outputs(rekry, tube):
    rekry("run", tube, "--checkpoint", "end", *OUTPUTS)
    first = outputs()
    rekry("run", tube, "--resume", "end", *OUTPUTS)
    assert outputs() == first
    assert "would overwrite" in rekry.error("run", tube, "--resume", "end", "--history", "end")


def test_a_new_run_sets_an_earlier_checkpoint_aside(rekry, plugin):
    rekry("run", plugin, **signalled(signal.SIGTERM))
    earlier = pathlib.Path("cubes.checkpoint").read_bytes()
    rekry("run", plugin, "--checkpoint-every", 1)
    assert pathlib.Path("cubes.checkpoint.old").read_bytes() == earlier


def test_a_full_disk_leaves_the_last_checkpoint(rekry, plugin):
    rekry("run", plugin, **signalled(signal.SIGTERM))
    good = pathlib.Path("cubes.checkpoint").read_bytes()
    limit = len(good) - 1
    done = rekry("run", plugin, "--resume", "--checkpoint-every", 1, status=2,
                 preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    assert "File too large" in done.stderr
    assert pathlib.Path("cubes.checkpoint").read_bytes() == good
    assert sorted(os.listdir()) == ["cubes.checkpoint", "cubes.yaml"]


@pytest.mark.parametrize("change", ["problem.parameters.size=21",
                                    "problem.parameters.dt=0.02", "problem.name=heat"])
def test_another_problem_is_refused(rekry, tube, change):
    rekry("run", tube, "--checkpoint-every", 100)
    assert "another problem" in rekry.error("run", tube, "--resume", "--set", change)


@pytest.mark.parametrize("name", ["tube", "heat", "jumpy", "burgers", "flame", "cube"])
def test_a_run_resumes_with_more_steps(rekry, write, name):
    path = write("a.yaml", f"problem: {{name: {name}, steps: 11, parameters: {{size: 5}}}}")
    rekry("run", path, *OUTPUTS)
    unbroken = outputs()
    rekry("run", path, "--set", "problem.steps=4", "--checkpoint", "short")
    assert "resumed after step 4" in rekry("run", path, "--resume", "short", *OUTPUTS).stdout
    assert outputs() == unbroken
    assert "after step 4, beyond" in rekry.error("run", path, "--resume", "short",
                                                 "--set", "problem.steps=3")
    assert "another problem" in rekry.error("run", path, "--resume", "short",
                                            "--set", "problem.parameters.size=6")


def test_a_ramp_cannot_be_given_more_steps(rekry, write):
    path = write("a.yaml", "problem: {name: bratu, steps: 4, parameters: {size: 5, lambda: 5}}")
    rekry("run", path, "--checkpoint-every", 4)
    assert "depend on their number" in rekry.error("run", path, "--resume",
                                                   "--set", "problem.steps=5")


def test_a_damaged_checkpoint_is_refused(rekry, tube, write):
    rekry("run", tube, "--checkpoint", "good")
    good = pathlib.Path("good").read_bytes()

    def refusal(content):
        return rekry.error("run", tube, "--resume", write("bad", content))
    assert "not a checkpoint" in refusal(b"")
    assert "newer" in refusal(good[:8] + b"\3" + good[9:])
    assert "corrupt" in refusal(good + b"\0")
    for at in range(20, len(good), len(good) // 7):
        assert "cut short" in refusal(good[:at])
        assert "corrupt" in refusal(good[:at] + bytes([good[at] ^ 1]) + good[at + 1:])


@pytest.mark.parametrize("version", [1, 2])
def test_a_checkpoint_of_each_version_still_resumes(rekry, root, plugin, version):
    """A fixture is the test plug-in's run, as it was left with SIGNAL_IN_STEP_5=15."""
    shutil.copy(root / f"tests/fixtures/run-version-{version}.checkpoint", "cubes.checkpoint")
    assert "resumed after step 5" in rekry("run", plugin, "--resume").stdout
    assert rekry.json("run", plugin, "--resume")["solution_norm"] == pytest.approx(
        rekry.json("run", plugin)["solution_norm"], rel=1e-5)
