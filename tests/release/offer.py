"""What a build offers to its users, as one fact a line. To freeze a release:

    PYTHONPATH=build/bindings/python python3 tests/release/offer.py \\
        build/cli/rekry build/librekry.so > tests/release/VERSION/offer.txt
"""
import inspect
import json
import pathlib
import re
import subprocess
import sys
import tempfile

VERBS = ["run", "solve", "compare", "options"]


def output(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=60)


def symbols(library):
    for line in output("nm", "--dynamic", "--defined-only", library).stdout.splitlines():
        if re.match("rekry_|SUN.*_Rekry", name := line.split()[-1]):
            yield f"symbol {name}"


def values(subject, definition):
    """The words and the range of one key of the JSON Schema."""
    yield subject
    for choice in definition.get("anyOf", []):
        for word in choice.get("enum", [choice["const"]] if "const" in choice else []):
            yield f"{subject} word {json.dumps(word)}"
        if "minimum" in choice:
            yield f"{subject} range {choice['type']} {choice['minimum']} {choice['maximum']}"


def keys(command):
    schema = json.loads(output(command, "options", "--schema").stdout)
    for key, definition in schema["definitions"].items():
        yield from values(f"option {key}", definition)
    for rule in schema["allOf"]:
        condition, table = (rule[part]["properties"]["problem"] for part in ("if", "then"))
        model = condition["properties"]["name"]["const"]
        for key, definition in table["properties"]["parameters"]["properties"].items():
            yield from values(f"model {model} {key}", definition)


def flags(command):
    """Each flag of the help text, with the verbs that take it."""
    for flag in set(re.findall(r"--[a-z-]+", output(command, "--help").stdout)):
        for verb in VERBS:
            done = output(command, verb, flag)
            if not re.search("has no flag|unknown command", done.stdout + done.stderr):
                yield f"flag {verb} {flag}"


def results(command):
    """The statistics, and the other members of a run's JSON."""
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "run.yaml")
        path.write_text("problem: {name: tube, steps: 1}")
        run = json.loads(output(command, "run", path, "--json").stdout)
    for kind, members in ("json", run), ("json step", run["steps"][0]), ("statistic", run["stats"]):
        yield from (f"{kind} {name}" for name in members)


def arguments(subject, function):
    yield subject
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind != argument.KEYWORD_ONLY:
            yield f"{subject} position {position} {argument.name}"
        yield f"{subject} takes {argument.name}"
        if argument.default is not argument.empty:
            yield f"{subject} optional {argument.name}"


def python_names():
    import rekry
    for name in rekry.__all__:
        subject, thing = f"python {name}", getattr(rekry, name)
        yield from arguments(subject, thing) if inspect.isfunction(thing) else [subject]
        for base in thing.__mro__[:-1] if inspect.isclass(thing) else []:
            if base.__module__ == "builtins":
                yield f"{subject} is {base.__name__}"
                continue
            for member in vars(base):
                if member == "__init__" or not member.startswith("_"):
                    found, path = getattr(thing, member), f"{subject}.{member}"
                    yield from arguments(path, found) if inspect.isfunction(found) else [path]


def offer(command, library, with_python=True):
    return {*symbols(library), *keys(command), *flags(command), *results(command),
            *(python_names() if with_python else [])}


if __name__ == "__main__":
    print(*sorted(offer(*sys.argv[1:])), sep="\n")
