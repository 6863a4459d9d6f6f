import json
import re
from pathlib import Path

import forms
import jsonschema
import pytest
import yaml
from programs import EXAMPLES, ROOT, TOY, Server, as_json, clqr, load, refusal, save

PLANTS = sorted(EXAMPLES.glob("*.yaml"))
DOCUMENTED = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/plant-file.md").read_text(encoding="utf-8"), re.S)[1]


@pytest.fixture(scope="module")
def shared_server():
    with Server() as running:
        yield running


@pytest.fixture(scope="module")
def schema():
    content = json.loads(clqr("schema").stdout)
    jsonschema.Draft7Validator.check_schema(content)
    return jsonschema.Draft7Validator(content)


@pytest.mark.parametrize("name", forms.names("clqr", refused=False))
def test_form_is_read(name, tmp_path, shared_server, schema):
    expected = forms.expected_plant(name)
    clqr("apply", forms.write(name, tmp_path), shared_server.flag)
    assert as_json("sessions", "get", expected["name"], shared_server.flag) == expected
    schema.validate(expected)


@pytest.mark.parametrize("name", forms.names("clqr", refused=True))
def test_form_is_refused(name, tmp_path):
    path = forms.write(name, tmp_path)
    message = refusal("check", path)
    for word in forms.expected_words(name, path):
        assert word in message
    assert message.count("\n") == 1


@pytest.mark.parametrize("name", forms.TOO_LARGE)
def test_too_many_values_are_refused(name, tmp_path):
    assert "more than 4194304 values" in refusal("check", forms.write_too_large(name, tmp_path))


@pytest.mark.parametrize(
    ("old", "new", "start"),
    [
        ("R: 2", "R: 0", "7: cost.R"),
        ("  R: 2\n", "", "5: cost.R"),
        ("[-2, 2]]", "[0, 2]]", "6: cost.Q"),
        ("discrete", "continuous", "1: model.sample_time"),
        ("min: -1", "min: 2", "9: limits.input"),
        ("max: 1}", "max: 1, soft: 5}", "9: limits.input.soft"),
        (
            "max: 1}",
            "max: 1}\n  linear:\n    - {input: 1, max: 1}\n    - {input: 1, min: 2, max: 1}",
            "12: limits.linear[1]",
        ),
        ("cost:", "offset_free: 2\ncost:", "5: offset_free"),
        ("cost:", "names:\n  state: [a]\ncost:", "6: names.state"),
    ],
)
def test_fault_that_the_server_finds_gets_its_line(old, new, start, shared_server):
    Path("p.yaml").write_text(forms.MANIFEST["base"].replace(old, new))
    for command in (["check"], ["stream"], ["apply", shared_server.flag]):
        assert refusal(*command, "p.yaml").startswith(f"p.yaml:{start}")


def test_file_that_cannot_be_read():
    assert refusal("check", "absent.yaml") == "absent.yaml: cannot be read: No such file or directory\n"
    assert refusal("check", ".") == ".: cannot be read: Is a directory\n"
    with open("huge.yaml", "wb") as file:
        file.truncate(65 << 20)
    assert "larger than 64 MiB" in refusal("check", "huge.yaml")


def test_shorthand_cannot_ask_for_a_huge_matrix():
    save("p.yaml", {"model": {"time": "discrete", "A": 0.5, "B": [1] * 3000}, "cost": {"R": 1}})
    assert "cost.R would have more than" in refusal("check", "p.yaml")


def test_stray_byte_in_utf8_is_not_guessed():
    Path("p.yaml").write_bytes(TOY.read_bytes() + "# é\n".encode() + "# é\n".encode("cp1252"))
    assert refusal("check", "p.yaml").startswith("p.yaml:14: the encoding")


@pytest.mark.parametrize("path", PLANTS, ids=lambda path: path.stem)
def test_example_is_valid(path, schema):
    assert as_json("check", path)["name"] == path.stem
    schema.validate(load(path))


def test_documented_plant_is_valid(schema):
    assert as_json("check", "-", stdin=DOCUMENTED)["name"] == "tank"
    schema.validate(yaml.safe_load(DOCUMENTED))


def sections(node, definitions, path=()):
    """Each map that the schema describes, with the keys that lead to it."""
    if "$ref" in node:
        node = definitions[node["$ref"].split("/")[-1]]
    if "properties" in node:
        yield path, set(node["properties"]) - {"$schema"}
    for key, child in node.get("properties", {}).items():
        yield from sections(child, definitions, (*path, key))
    for choice in node.get("anyOf", []):
        yield from sections(choice, definitions, path)


def test_schema_and_reader_know_the_same_keys(schema):
    found = dict(sections(schema.schema, schema.schema["definitions"]))
    assert ("limits", "linear") in found
    for path, keys in found.items():
        plant = section = load(TOY)
        for key in path:
            section = section.setdefault(key, {})
        section["zzzz"] = 1
        listed = refusal("check", save("p.yaml", plant)).split("the keys here are ")[1]
        # The reader passes soft input limits on, for the service to say why it refuses them.
        refused_later = {"soft"} if path in [("limits", "input"), ("limits", "input_rate")] else set()
        assert set(listed.strip().split(", ")) == keys | refused_later
        assert not schema.is_valid(plant)


@pytest.mark.parametrize(
    "change",
    [
        {"model": {"A": 1, "B": 1}},
        {"model": {"time": "continuous", "A": 1, "B": 1}},
        {"offset_free": 0},
        {"offset_free": 1.5},
        {"target": {"margin": 0}},
        {"target": {"margin": 0.5}},
        {"solver": {"method": "fast"}},
        {"solver": {"time_limit": 0}},
        {"cost": {"Q": {"a": 1}, "R": 1}},
    ],
)
def test_schema_and_command_refuse_alike(change, schema):
    plant = {"model": {"time": "discrete", "A": 1, "B": 1}, "cost": {"Q": 1, "R": 1}}
    assert schema.is_valid(plant)
    assert not schema.is_valid(plant | change)
    assert next(iter(change)) in refusal("check", save("p.yaml", plant | change))


def test_starter_works_as_it_is_and_with_every_option(schema):
    clqr("init")
    run = as_json("simulate", "plant.yaml", "--setpoint", 65)
    assert run["outputs"][0]["last"] == pytest.approx(65)

    starter = Path("plant.yaml").read_text()
    full, options = re.subn(r"(?m)^( *)# (\w+: )", r"\1\2", starter)
    assert options == 8
    assert as_json("check", "-", stdin=full)["name"] == "exchanger"
    schema.validate(yaml.safe_load(starter))
    schema.validate(yaml.safe_load(full))


def test_init_keeps_an_existing_file():
    Path("mine.yaml").write_text("mine")
    assert "exists" in refusal("init", "mine.yaml")
    assert Path("mine.yaml").read_text() == "mine"
