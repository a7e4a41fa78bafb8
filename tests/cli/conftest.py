"""The command as a user runs it. Meson sets REKRY_COMMAND and REKRY_TEST_PLUGIN."""
import json
import os
import pathlib
import subprocess

import pytest


class Command:
    path = os.environ.get("REKRY_COMMAND", "rekry")

    def __call__(self, *arguments, status=0, **keywords):
        done = subprocess.run([self.path, *map(str, arguments)], capture_output=True, text=True,
                              timeout=120, **keywords)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def json(self, *arguments, **keywords):
        def refuse(constant):
            raise ValueError(f"{constant} is not JSON")
        return json.loads(self(*arguments, "--json", **keywords).stdout, parse_constant=refuse)

    def error(self, *arguments, **keywords):
        done = self(*arguments, status=2, **keywords)
        assert done.stderr.startswith("rekry: ") and done.stderr.count("\n") == 1
        return done.stderr


@pytest.fixture
def rekry(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command()


@pytest.fixture
def root():
    return pathlib.Path(__file__).resolve().parents[2]


@pytest.fixture
def data():
    folder = pathlib.Path(os.environ.get("REKRY_DATA", ""))
    if not (folder / "formats").is_dir():
        pytest.skip("REKRY_DATA is absent")
    return folder


@pytest.fixture
def write(rekry):
    def write_file(name, content):
        path = pathlib.Path(name)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path
    return write_file


@pytest.fixture
def tube(write):
    return write("tube.yaml", "problem:\n  name: tube\n  steps: 12\n  parameters: {size: 20}\n")


@pytest.fixture
def plugin(write):
    """A run file for tests/cli/plugin.c."""
    return write("cubes.yaml", f"problem:\n  plugin: '{os.environ['REKRY_TEST_PLUGIN']}'\n")
