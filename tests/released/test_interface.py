"""Whatever a release offered is still there. Additions are free, if old calls need not pass them."""

import json
from pathlib import Path

import pytest
from released import surface

GOLDEN = sorted((Path(__file__).parents[1] / "golden").glob("interface-*.json"))


@pytest.fixture(params=GOLDEN, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def broken_arguments(old, new):
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
        elif kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default is not None and now[name][2] != default:
            yield f"{name} has another default"
    for name in now.keys() - {row[0] for row in old}:
        if now[name][2] is None and not now[name][1].startswith("VAR_"):
            yield f"{name} is new and required"


def broken_parts(old, new):
    yield from broken_arguments(old.get("arguments", []), new.get("arguments", []))
    if old.get("values", []) != new.get("values", [])[: len(old.get("values", []))]:
        yield "its values have changed"
    for member, arguments in old.get("members", {}).items():
        if member not in new["members"]:
            yield f"{member} is gone"
        else:
            yield from (f"{member}: {fault}" for fault in broken_arguments(arguments, new["members"][member]))


def test_a_break_is_noticed():
    old = [["x", "POSITIONAL_OR_KEYWORD", None], ["fs", "POSITIONAL_OR_KEYWORD", "1"]]
    assert not list(broken_arguments(old, [*old, ["more", "KEYWORD_ONLY", "None"]]))
    for new in (old[:1], old[::-1], [old[0], ["fs", old[1][1], "2"]], [*old, ["more", "KEYWORD_ONLY", None]]):
        assert list(broken_arguments(old, new))


def test_names_arguments_and_attributes(released):
    now = surface.names()
    assert released["names"].keys() - now.keys() == set()
    faults = [f"{name}: {f}" for name, old in released["names"].items() for f in broken_parts(old, now[name])]
    assert faults == []


def test_commands_and_flags(released):
    now = surface.commands()
    for command, old in released["commands"].items():
        assert set(old["flags"]) <= set(now[command]["flags"]), command
        assert old["positional"] <= now[command]["positional"], command
        assert set(now[command]["required"]) <= set(old["required"]), command


def test_json_keys_and_csv_columns(released):
    now, old = surface.outputs(), released["outputs"]
    assert [(line, key) for line, keys in old.items() for key in keys if key not in now[line]] == []
    assert now["beats.csv"][: len(old["beats.csv"])] == old["beats.csv"]


def test_the_c_table_only_grows(released):
    now, old = surface.c_table(), released["c_table"]
    assert now["entries"][: len(old["entries"])] == old["entries"]
    assert old["constants"].items() <= now["constants"].items()
