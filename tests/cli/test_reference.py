import json

import jsonschema
import pytest
import yaml


@pytest.fixture
def validator(rekry):
    schema = json.loads(rekry("options", "--schema").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


@pytest.mark.parametrize("flag, page", [("--markdown", "options.md"),
                                        ("--schema", "run.schema.json")])
def test_generated_pages_are_current(rekry, root, flag, page):
    current = rekry("options", flag).stdout == (root / "docs" / page).read_text()
    assert current, f"docs/{page} is stale: run `ninja -C build update-docs`"


def test_the_examples_fit_the_schema(validator, root):
    examples = list((root / "examples").rglob("*.yaml"))
    assert len(examples) >= 7
    for path in examples:
        validator.validate(yaml.safe_load(path.read_text()))


@pytest.mark.parametrize("text, valid", [
    ("newton: {rtol: 1e-8}", True), ("newton.rtol: 1.0e-8", True), ("nested: {keep: off}", True),
    ("linear: {deflate: dynamic}", True), ("x-note: mine", True), ("linear:", True),
    ("linear: {restrat: 3}", False), ("linear: {restart: 0}", False), ("preset: best", False),
    ("linear: {restart: 2.5}", False), ("newton: {rtol: '0,5'}", False), ("linear: gmres", False),
    ("  parameters: {size: 5}", True), ("  parameters: {colour: 5}", False),
])
def test_the_schema_and_the_command_agree(rekry, validator, write, text, valid):
    text = "problem:\n  name: tube\n  steps: 1\n" + text
    assert validator.is_valid(yaml.safe_load(text)) == valid
    rekry("run", write("run.yaml", text), status=0 if valid else 2)


def test_the_listing_names_every_key(rekry, validator):
    listing = rekry("options").stdout
    assert all(key in listing for key in validator.schema["definitions"])
