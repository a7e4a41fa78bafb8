"""Every C, Fortran and Python block in README.md and docs/ is an excerpt or is compiled.

A comment on the line before a block says more about it:

    <!-- examples/time_loop.c -->    its lines are in that file; a line of `...` skips some
    <!-- declare: double dt; -->     a fragment needs these names, besides the usual ones

A block with `main` or `program` is built and run. Any other C or Fortran block is compiled as the
body of a function. The Python blocks of one page run in order, as one script.
"""
import os
import re
import shlex
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if page.exists()]
FENCE = re.compile(r"(?:^ *<!-- *([^\n]*?) *-->\s*?)?^( *)```(c|fortran|python)\n(.*?)^\2```",
                   re.M | re.S)
GAP = re.compile(r"(/\*|//|!|#)? *(\.\.\.|…) *(\*/)?")
C_FILE_SCOPE = re.compile(r"^#include[^\n]*\n|^\w[^\n;=]*\((?:[^;{}]*)\)\n\{\n.*?^\}\n"
                          r"|^typedef struct \{.*?\} \w+;", re.M | re.S)
C_HEADERS = ["math.h", "stdio.h", "stdlib.h", "string.h", "nvector/nvector_serial.h",
             *(f"rekry/{header.name}" for header in sorted(ROOT.glob("include/rekry/*.h")))]
C_NAMES = {
    "RekrySolver *": "solver",
    "RekryLinear *": "linear",
    "RekryStatus": "status",
    "SUNContext": "context",
    "N_Vector": "u f g v b x y old lower upper mask u_scale f_scale",
    "RekryResidualFn": "residual map",
    "RekryJvFn": "jv",
    "RekrySetupFn": "setup",
    "RekryPrecondFn": "precond",
    "RekryMatvecFn": "matvec",
    "RekryMonitorFn": "monitor",
    "void *": "user",
    "int": "n step steps",
    "double": "t dt value",
}
FORTRAN_NAMES = """use rekry
use, intrinsic :: iso_fortran_env, only: real64
implicit none
type(rekry_solver) :: solver
type(rekry_linear) :: linear
real(real64), allocatable :: u(:), f(:), b(:), x(:)
integer :: n, status, step, steps
"""

Block = namedtuple("Block", "place language note code")


def blocks_of(text, name):
    return [Block(f"{name}:{text.count(chr(10), 0, match.start(4))}", match[3], match[1] or "",
                  re.sub(f"(?m)^{match[2]}", "", match[4]))
            for match in FENCE.finditer(text)]


def is_excerpt(block):
    return re.fullmatch(r"[\w./-]+\.\w+", block.note) is not None


def occurs_in(code, source):
    """Whether the lines of `code` are in `source`, apart from indentation and blank lines."""
    def lines(text):
        return [line.strip() for line in text.splitlines() if line.strip()]
    pattern = "".join(r"(?:.*\n)*?" if GAP.fullmatch(line) else re.escape(line) + "\n"
                      for line in lines(code))
    return re.search("(?m)^" + pattern, "\n".join(lines(source)) + "\n") is not None


def declarations(block):
    return block.note.removeprefix("declare:") if block.note.startswith("declare:") else ""


def wrap_c(block):
    outside = "\n".join(C_FILE_SCOPE.findall(block.code))
    defined = re.findall(r"^\w[^\n(]*?(\w+)\(", outside, re.M)
    usual = [f"{kind} {name} = 0;" for kind, names in C_NAMES.items() for name in names.split()
             if name not in defined]
    return "\n".join([*(f"#include <{header}>" for header in C_HEADERS), outside,
                      "int fragment(void) {", *usual, "{", declarations(block), "{",
                      C_FILE_SCOPE.sub("", block.code), "}} return 0; }"])


def wrap_fortran(block):
    return f"subroutine fragment\n{FORTRAN_NAMES}{declarations(block)}\n{block.code}end\n"


def run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr


def pkg_config(what):
    return shlex.split(subprocess.check_output(["pkg-config", what, "rekry"], text=True))


def check_code(block, folder):
    whole = re.search(r"^(int main\(|program )", block.code, re.M)
    if block.language == "c":
        name, wrap = "block.c", wrap_c
        command = ["cc", "-std=c11", "-Werror", f"-I{ROOT}/include", *pkg_config("--cflags")]
    else:
        name, wrap = "block.f90", wrap_fortran
        command = ["gfortran", "-std=f2008", ROOT / "bindings/fortran/rekry.f90"]
    (folder / name).write_text(block.code if whole else wrap(block))
    run([*command, name, *(pkg_config("--libs") if whole else ["-fsyntax-only"])], folder)
    if whole:
        run(["./a.out"], folder)


BLOCKS = [block for page in PAGES for block in blocks_of(page.read_text(), page.name)]
EXCERPTS = [block for block in BLOCKS if is_excerpt(block)]
OTHERS = [block for block in BLOCKS if not is_excerpt(block)]
COMPILED = [block for block in OTHERS if block.language != "python"]
SCRIPTS = {}
for other in OTHERS:
    if other.language == "python":
        SCRIPTS.setdefault(other.place.split(":")[0], []).append(other.code)


@pytest.mark.parametrize("block", EXCERPTS, ids=[block.place for block in EXCERPTS])
def test_excerpt_matches_its_file(block):
    assert occurs_in(block.code, (ROOT / block.note).read_text()), f"it differs from {block.note}"


@pytest.mark.parametrize("block", COMPILED, ids=[block.place for block in COMPILED])
def test_block_compiles(block, tmp_path):
    if block.language == "fortran" and not os.environ.get("REKRY_FORTRAN"):
        pytest.skip("the build has no Fortran")
    check_code(block, tmp_path)


@pytest.mark.parametrize("page", SCRIPTS)
def test_python_of_page_runs(page, tmp_path):
    if not os.environ.get("REKRY_PYTHON"):
        pytest.skip("the build has no Python package")
    run([sys.executable, "-W", "error", "-c", "\n".join(SCRIPTS[page])], tmp_path)


def test_wrong_blocks_are_caught(tmp_path):
    good, misnamed, mistyped, excerpt = blocks_of(
        "<!-- declare: double eta; -->\n```c\nstatic int residual(N_Vector u, N_Vector f, void *p)"
        "\n{\n    return 0;\n}\nrekry_solver_set_residual(solver, residual, &eta);\n```\n"
        "```c\nrekry_solver_run(solver, u);\n```\n```c\nrekry_solver_solve(linear, u);\n```\n"
        "<!-- a.c -->\n\n  ```c\n  one\n  ...\n  three\n  ```\n", "page")
    check_code(good, tmp_path)
    for block in misnamed, mistyped:
        with pytest.raises(AssertionError):
            check_code(block, tmp_path)
    assert is_excerpt(excerpt) and occurs_in(excerpt.code, "one\n  two\nthree\n")
    assert not occurs_in(excerpt.code, "three\none\n")


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text())
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([^)]*))?\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), f"there is no {path}"
        assert not anchor or anchor in anchors_of(target), f"{target.name} has no #{anchor}"


def test_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert not [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme]
