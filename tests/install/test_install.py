"""Installs the build REKRY_BUILD, or takes the prefix REKRY_PREFIX, and uses it from elsewhere."""
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PUBLIC = re.compile(r"rekry_\w+|SUN\w+_Rekry\w*")
FLAGS = "$(pkg-config --cflags --libs rekry)"


def sh(command, **env):
    done = subprocess.run(command, shell=True, capture_output=True, text=True,
                          env={**os.environ, **env})
    assert done.returncode == 0, command + "\n" + done.stdout + done.stderr
    return done.stdout


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"there is no {program}")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    if "REKRY_PREFIX" in os.environ:
        return Path(os.environ["REKRY_PREFIX"])
    stage = tmp_path_factory.mktemp("stage")
    sh('meson install -C "$REKRY_BUILD" --no-rebuild', DESTDIR=str(stage))
    moved = next(stage.rglob("include/rekry")).parents[1]
    description = next(moved.rglob("rekry.pc"))
    description.write_text(re.sub("^prefix=.*", f"prefix={moved}", description.read_text()))
    return moved


@pytest.fixture(autouse=True)
def libdir(prefix, tmp_path, monkeypatch):
    """Moves to a copy of the examples, and returns the installed libraries' directory."""
    libdir = next(prefix.rglob("librekry.so")).parent
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path / "examples")
    monkeypatch.setenv("PKG_CONFIG_PATH", str(libdir / "pkgconfig"), prepend=os.pathsep)
    monkeypatch.setenv("LD_LIBRARY_PATH", str(libdir))
    monkeypatch.setenv("PATH", str(prefix / "bin"), prepend=os.pathsep)
    return libdir


def declared(prefix):
    """The functions of librekry: a model and the PETSc plug-in define the headers' others."""
    text = "".join(header.read_text() for header in prefix.glob("include/rekry/*.h"))
    return {name for name in re.findall(r"^REKRY_API\s[^(;]*?(\w+)\(", text, re.M)
            if not name.startswith(("rekry_model", "rekry_petsc"))}


@pytest.mark.parametrize("listing", ["--dynamic librekry.so", "--extern-only librekry.a"])
def test_exports_are_the_declared_functions(listing, prefix, libdir):
    symbols = set(re.findall(r"^\w+ \w (\S+)$",
                             sh(f"cd '{libdir}' && nm --defined-only {listing}"), re.M))
    assert all(PUBLIC.fullmatch(symbol) for symbol in symbols), symbols
    assert symbols == declared(prefix)


def test_petsc_plugin_lies_beside_the_library_and_exports_only_its_entries(libdir):
    if not (libdir / "librekrypetsc.so").exists():
        assert not any(Path(os.environ.get("REKRY_BUILD", ".")).rglob("librekrypetsc.so"))
        pytest.skip("the build has no PETSc")
    listing = sh(f"nm --defined-only --dynamic '{libdir}/librekrypetsc.so'")
    assert set(re.findall(r"^\w+ T (\S+)$", listing, re.M)) == {
        "rekry_petsc_register", "PetscDLLibraryRegister_rekrypetsc"}


def test_shared_library_needs_no_mpi(libdir):
    if "/mpi.h" in sh("echo '#include <sundials/sundials_types.h>' | "
                      "cc -M $(pkg-config --cflags rekry) -xc -"):
        pytest.skip("this SUNDIALS needs MPI in every program")
    needed = re.findall(r"NEEDED +(\S+)", sh(f"objdump -p '{libdir}/librekry.so'"))
    assert any("sundials" in name for name in needed)
    assert not any("mpi" in name for name in needed)


def test_time_loop():
    assert "converged" in sh(f"cc time_loop.c {FLAGS} && ./a.out")


def test_static_library(libdir):
    flags = sh("pkg-config --static --cflags --libs rekry").replace("-lrekry", "-l:librekry.a")
    Path("clash.c").write_text("int vec_dot, space_init, message_set;\n")
    assert "converged" in sh(f"cc time_loop.c clash.c {flags.strip()} && ./a.out")
    assert "librekry" not in sh("objdump -p a.out")


def test_arrays_need_no_sundials():
    assert "sundials" not in sh("cc -M arrays.c $(pkg-config --cflags rekry)")
    assert "converged" in sh(f"cc arrays.c {FLAGS} && ./a.out")


def test_plugin_under_the_installed_command():
    report = sh(f"cd plugin && cc -shared -fPIC soil.c -o soil.so {FLAGS} && "
                "rekry run soil.yaml --json")
    assert json.loads(report)["converged"]


@needs("c++")
def test_headers_stand_alone_in_c_and_cxx(prefix):
    headers = [header.name for header in prefix.glob("include/rekry/*.h")]
    for header in headers:
        for compiler in "cc -std=c11 -xc", "c++ -std=c++14 -DOMPI_SKIP_MPICXX -xc++":
            sh(f"echo '#include <rekry/{header}>' | {compiler} -Wall -Wextra -pedantic -Werror "
               "-fsyntax-only $(pkg-config --cflags rekry) -")
    Path("all.cpp").write_text(
        "".join(f"#include <rekry/{header}>\n" for header in headers)
        + "".join(f"auto use_{name} = &{name};\n" for name in declared(prefix))
        + "int main() {}\n")
    sh(f"c++ -DOMPI_SKIP_MPICXX all.cpp {FLAGS} && ./a.out")


@needs("gfortran")
def test_fortran():
    assert "converged" in sh("gfortran $(pkg-config --variable=fortran_source rekry) time_loop.f90 "
                             "$(pkg-config --libs rekry) && ./a.out")


@needs("gfortran")
def test_fortran_model_under_the_installed_command():
    report = sh("cd plugin && gfortran -shared -fPIC "
                "$(pkg-config --variable=fortran_model_source rekry) rod.f90 -o rod.so "
                "$(pkg-config --libs rekry) && rekry run rod.yaml --json")
    assert json.loads(report)["converged"]


@needs("cmake")
def test_cmake(prefix):
    sh(f"cmake -S cmake -B build -DCMAKE_PREFIX_PATH='{prefix}' && cmake --build build")
    for program in ["time_loop"] + ["time_loop_fortran"] * bool(shutil.which("gfortran")):
        assert "converged" in sh(f"build/{program}", LD_LIBRARY_PATH="")
    sh("sed -i 's/Rekry 1.0/Rekry 2.0/' cmake/CMakeLists.txt && ! cmake build")


def test_meson_subproject():
    Path("subprojects").mkdir()
    Path("subprojects/rekry").symlink_to(ROOT)
    Path("meson.build").write_text(
        "project('user', 'c')\n"
        "rekry = dependency('rekry', fallback: 'rekry', default_options: 'command=false')\n"
        "executable('time_loop', 'time_loop.c', dependencies: rekry)\n")
    sh("meson setup build --force-fallback-for=rekry && ninja -C build -j2 time_loop")
    assert "converged" in sh("build/time_loop", LD_LIBRARY_PATH="")
