"""Mistakes whose message must name their own cause."""
import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

MATRIX = b"%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 2\n"


def written(writer):
    def content(text):
        writer(buffer := io.BytesIO(), text)
        return buffer.getvalue()
    return content


def as_tar(buffer, text):
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        member = tarfile.TarInfo("a.mtx")
        member.size = len(text)
        archive.addfile(member, io.BytesIO(text))


def as_zip(buffer, text):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("a.mtx", text)


@pytest.mark.parametrize("pack, kind", [
    (bz2.compress, "bunzip2"), (lzma.compress, "unxz"), (written(as_tar), "tar -xf"),
    (written(as_zip), "zip archive"), (written(lambda to, _: np.save(to, np.eye(2))), "NumPy"),
    (written(lambda to, _: scipy.io.savemat(to, {"A": np.eye(2)})), "MATLAB")])
def test_a_file_of_another_kind_is_named(rekry, write, pack, kind):
    packed = write("packed", pack(MATRIX))
    assert kind in rekry.error("solve", "--matrix", packed)
    assert kind in rekry.error("solve", "--matrix", write("a.mtx", MATRIX), "--rhs", packed)


def test_a_packed_run_file_is_named_and_text_is_not(rekry, write):
    assert "gunzip" in rekry.error("run", write("a.yaml", gzip.compress(b"problem.name: tube")))
    rekry("run", write("a.yaml", "#".ljust(256) + "mustard\nproblem: {name: tube, steps: 1}"))


def test_the_advice_knows_of_the_preconditioner(rekry):
    line = scipy.sparse.diags([-1, 2, -1], [-1, 0, 1], (20, 20))
    scipy.io.mmwrite("a.mtx", scipy.sparse.kronsum(line, line))

    def advice(name):
        return rekry.json("solve", "--matrix", "a.mtx", "--precond", name, "--set",
                          "linear.max_iterations=2", "--set", "linear.method=gmres",
                          status=1)["message"]
    assert "try a preconditioner" in advice("none")
    for name, other in ("ilu0", "jacobi or none"), ("jacobi", "ilu0"):
        assert "try a preconditioner" not in advice(name)
        assert f"try --precond {other}" in advice(name)


@pytest.mark.parametrize("key, meant", [
    ("tolerance", "'newton.rtol' or 'newton.atol'"), ("tol", "'newton.rtol'"),
    ("newton.tolerance", "'newton.rtol'"), ("abs_tol", "'newton.atol'"),
    ("ksp_rtol", "'linear.rtol'"), ("maxiter", "'newton.max_iterations'"),
    ("num_threads", "'threads'"), ("steps", "'problem.steps'"),
    ("problem.rtol", "'newton.rtol'"), ("verbose", "no key is like it"),
    ("output.vtk", "no key is like it")])
def test_only_related_keys_are_suggested(rekry, write, key, meant):
    assert meant in rekry.error("run", write("a.yaml", f"problem.name: tube\n{key}: 1\n"))
