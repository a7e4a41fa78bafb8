"""-Dsundials_prefix decides whether there are MPI vectors, whatever else is installed."""
import os
import shutil
import subprocess
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[3]


def test_a_prefix_without_mpi_vectors(tmp_path: Path) -> None:
    found = Path(os.environ["REKRY_SUNDIALS_PREFIX"] or "/usr")
    prefix = tmp_path / "prefix"
    for folder in "sundials", "nvector":
        shutil.copytree(found / "include" / folder, prefix / "include" / folder,
                        ignore=shutil.ignore_patterns("nvector_mpi*", "nvector_parallel.h"))
    (prefix / "lib").symlink_to(os.environ["REKRY_SUNDIALS_LIBRARIES"] or found / "lib")
    build = tmp_path / "build"
    subprocess.run(["meson", "setup", build, SOURCE, f"-Dsundials_prefix={prefix}", "-Dmpi=enabled",
                    "-Dcommand=false", "-Dtests=disabled", "-Dfortran=disabled",
                    "-Dpython=disabled"], check=True)
    assert "-DREKRY_MPI" not in (build / "compile_commands.json").read_text()
