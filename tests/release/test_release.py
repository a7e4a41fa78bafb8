"""All that release 1.0 offered is still there. The folder 1.0 is frozen: never edit it."""
import json
import os
import pathlib
import re
import shlex
import shutil
import subprocess

import pytest

from offer import offer, output

RELEASE = pathlib.Path(__file__).resolve().parent / "1.0"
HEADERS = RELEASE.parents[2] / "include"
COMMAND = os.environ["REKRY_COMMAND"]
WITH_PYTHON = bool(os.environ["REKRY_PYTHON"])


def covers(new, old):
    """Whether one range, as [type, least, most], holds another."""
    return (new[0] in (old[0], "number")
            and float(new[1]) <= float(old[1]) and float(new[2]) >= float(old[2]))


def withdrawn(promised, offered):
    ranges = [fact.split(" range ") for fact in offered if " range " in fact]

    def widened(fact):
        subject, _, old = fact.partition(" range ")
        return old and any(name == subject and covers(new.split(), old.split())
                           for name, new in ranges)
    return sorted(fact for fact in promised - offered if not widened(fact))


def test_every_name_word_and_range_is_still_offered():
    promised = {fact for fact in (RELEASE / "offer.txt").read_text().splitlines()
                if WITH_PYTHON or not fact.startswith("python ")}
    assert len(promised) > 400
    assert withdrawn(promised, offer(COMMAND, os.environ["REKRY_LIBRARY"], WITH_PYTHON)) == []


def test_a_lost_name_and_a_narrower_range_are_noticed():
    promised = {"symbol a", "option k range integer 1 9"}
    assert withdrawn(promised, {"symbol a", "symbol b", "option k range number 0 10"}) == []
    assert withdrawn(promised, {"symbol b", "option k range integer 2 9"}) == sorted(promised)


def released_declarations():
    """C that compiles only if the released types, values and layouts hold in today's headers."""
    paths = sorted((RELEASE / "include" / "rekry").glob("*.h"))
    text = re.sub(r"/\*.*?\*/", "", "".join(path.read_text() for path in paths), flags=re.S)
    lines = [f"#include <rekry/{path.name}>" for path in paths]
    lines += re.findall(r"^(?:REKRY_API|typedef int \(\*)[^;]*;", text, flags=re.M)
    for name, value in re.findall(r"(REKRY_\w+) = (-?\d+)", text):
        lines.append(f'_Static_assert({name} == {value}, "{name}");')
    for body, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", text, flags=re.S):
        lines.append(f"typedef struct {{{body}}} Old{name};")
        members = re.sub(r"\(\*(\w+)\)\([^)]*\)", r"\1", body)
        for member in re.findall(r"(\w+)[,;]", members):
            old, new = (f"__typeof__((({kind} *)0)->{member})" for kind in ("Old" + name, name))
            lines.append(f"_Static_assert(offsetof(Old{name}, {member}) == offsetof({name}, "
                         f"{member}) && __builtin_types_compatible_p({old}, {new}), "
                         f'"{name}.{member}");')
    # A plug-in's table of parameters is an array, so its rows cannot grow.
    lines.append('_Static_assert(sizeof(OldRekryParameter) == sizeof(RekryParameter), "rows");')
    return "\n".join(lines)


def complaints(headers):
    compiler = shlex.split(os.environ["REKRY_CC"])
    if os.environ["REKRY_NEEDS_MPI"]:
        compiler = ["mpicc", *(word for word in compiler if word.startswith("-"))]
    # Open MPI's wrapper adds its flags only if it sees the name of a file.
    flags = ["-std=c11", "-fsyntax-only", f"-I{headers}", "-xc", "/dev/stdin"]
    done = subprocess.run([*compiler, *flags],
                          input=released_declarations(), capture_output=True, text=True)
    return done.stderr if done.returncode else ""


def test_prototypes_values_and_layouts_are_the_same():
    assert complaints(HEADERS) == ""


@pytest.mark.parametrize("header, old, new, named", [
    ("common.h", "REKRY_STOPPED = 8", "REKRY_STOPPED = 9", "REKRY_STOPPED"),
    ("common.h", "double norm;", "float norm;", "RekryEvent.norm"),
    ("model.h", "RekryJvFn jv;", "int added; RekryJvFn jv;", "RekryProblem.jv"),
    ("array.h", "create(size_t n, RekrySolver", "create(int n, RekrySolver", "rekry_array_create"),
])
def test_a_changed_header_is_noticed(tmp_path, header, old, new, named):
    path = shutil.copytree(RELEASE / "include", tmp_path / "include") / "rekry" / header
    path.write_text(path.read_text().replace(old, new))
    assert named in complaints(tmp_path / "include")


def test_a_released_plugin_runs_and_resumes(tmp_path):
    """The plug-in fails any step whose solution or state is wrong."""
    path = tmp_path / "run.yaml"
    path.write_text(f"problem:\n  plugin: '{os.environ['REKRY_PLUGIN']}'\n"
                    "  parameters: {size: 7, growth: double}\n")
    for flags in ["--checkpoint-every", 2], ["--resume"]:
        done = output(COMMAND, "run", path, "--json", *flags)
        assert done.returncode == 0, done.stdout + done.stderr
        run = json.loads(done.stdout)
        assert (run["problem"], run["size"], len(run["steps"])) == ("roots", 7, 5)
        assert run["solution_norm"] == pytest.approx((32 * 28) ** 0.5, rel=1e-5)
