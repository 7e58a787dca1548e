"""Each kind of break is noticed, and no addition is, on small classes and commands made here."""

from dataclasses import dataclass, field, make_dataclass
from typing import Annotated

import pytest
import typer

from tests.release.compatibility import breaks
from tests.release.surface import describe, describe_command, describe_json, listed


def changes(old, new):
    return breaks(describe("x", old, []), describe("x", new, []))


@pytest.mark.parametrize(
    ("changed", "problem"),
    [
        (lambda a, b=1, d=3, *, e=4, c=2: 0, None),
        (lambda a=0, b=1.0, c=2: 0, None),
        (lambda a, b=1: 0, "parameter c is gone"),
        (lambda a, d=1, *, c=2: 0, "parameter b is gone"),
        (lambda a, d=3, b=1, *, c=2: 0, "parameter b is no longer at position 1"),
        (lambda a, *, b=1, c=2: 0, "parameter b is no longer at position 1"),
        (lambda a, /, b=1, *, c=2: 0, "parameter a can no longer be given by name"),
        (lambda a, b=1, *, c=3: 0, "the default of c was 2, and is 3"),
        (lambda a, b=1, *, c: 0, "parameter c is now required"),
        (lambda a, b=1, *, c=2, d: 0, "new parameter d is required"),
        (5, "can no longer be called"),
    ],
)
def test_signatures(changed, problem):
    assert changes(lambda a, b=1, *, c=2: 0, changed) == ([f"x: {problem}"] if problem else [])


def test_starred_parameters_may_be_renamed_but_not_removed():
    assert changes(lambda *a, **b: 0, lambda *c, **d: 0) == []
    assert changes(lambda *a, **b: 0, lambda *a: 0) == ["x: parameter **b is gone"]
    assert changes(lambda *a, **b: 0, lambda **b: 0) == ["x: parameter *a is gone"]


def test_a_name_may_be_added_but_not_removed():
    old, new = {"qmart.a": {}}, {"qmart.a": {}, "qmart.b": {}}
    assert breaks(old, new) == []
    assert breaks(new, old) == ["qmart.b: is gone"]


MEMBERS = {"size": property(len), "load": lambda self, lazy=False: 0, "__len__": id, "_cache": 0}


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"more": 1, "_cache": None, "__module__": "elsewhere"}, None),
        ({"size": 3}, None),
        ({"size": None}, "x.size: is gone"),
        ({"size": lambda self: 3}, "x.size: must now be called"),
        ({"load": None}, "x.load: is gone"),
        ({"load": property(len)}, "x.load: can no longer be called"),
        ({"load": lambda self: 0}, "x.load: parameter lazy is gone"),
        ({"__len__": None}, "x.__len__: is gone"),
    ],
)
def test_members(change, problem):
    members = {name: each for name, each in (MEMBERS | change).items() if each is not None}
    found = changes(type("Old", (), MEMBERS), type("Renamed", (), members))
    assert found == ([problem] if problem else [])


def test_a_class_may_not_start_to_require_an_argument():
    class Old:
        pass

    class New:
        def __init__(self, size):
            pass

    assert changes(Old, New) == ["x: new parameter size is required"]


def test_fields():
    old = make_dataclass("Old", ["a", "b"])
    assert changes(old, make_dataclass("New", ["a", "b", ("c", int, field(default=0))])) == []
    assert "x: b is gone from its fields" in changes(old, make_dataclass("New", ["a"]))
    reordered = "x: its fields were in the order ['a', 'b'], and are ['b', 'a']"
    assert reordered in changes(old, make_dataclass("New", ["b", "a"]))


def test_an_attribute_that_only_an_instance_has():
    @dataclass
    class Result:
        price: float

    old = Result(1)
    old.hedge = None
    assert changes(old, Result(1)) == ["x.hedge: is gone"]


def test_an_exception_keeps_its_bases():
    old = type("Error", (ValueError,), {})
    assert changes(old, type("Error", (UnicodeError,), {})) == []
    assert changes(old, type("Error", (RuntimeError,), {})) == ["x: is no longer a ValueError"]


def test_a_class_keeps_its_public_bases():
    base = type("Base", (), {})
    old, new = (describe("x", type("Kind", bases, {}), [base]) for bases in ((base,), ()))
    assert breaks(old, new) == ["x: is no longer a Base"]


def command(function, choices=None):
    app = typer.Typer(add_completion=False)
    app.command()(function)
    return describe_command("$", typer.main.get_command(app), lambda *_: choices)


def original(file: str, seed: int = 0, json: bool = False): ...
def extended(path: str, json: bool = False, seed: int = 0, top: float = 1): ...
def without_a_flag(file: str, json: bool = False): ...
def without_an_argument(seed: int = 0, json: bool = False): ...
def with_an_argument(file: str, other: str, seed: int = 0, json: bool = False): ...
def with_a_new_default(file: str, seed: int = 1, json: bool = False): ...
def with_a_required_flag(file: str, seed: Annotated[int, typer.Option()], json: bool = False): ...
def with_a_value(file: str, seed: int = 0, json: str = ""): ...


@pytest.mark.parametrize(
    ("changed", "problem"),
    [
        (without_a_flag, "$ --seed: is gone"),
        (without_an_argument, "$ argument 1: is gone"),
        (with_an_argument, "$: now requires argument 2"),
        (with_a_new_default, "$ --seed: 'default' was 0, and is 1"),
        (with_a_required_flag, "$: now requires --seed"),
        (with_a_value, "$ --json: 'takes a value' was False, and is True"),
    ],
)
def test_flags(changed, problem):
    assert problem in breaks(command(original), command(changed))


def test_flags_may_be_added_or_reordered_and_an_argument_renamed():
    assert breaks(command(original), command(extended)) == []


def test_a_choice_may_be_added_but_not_removed():
    def price(method: str = "a"): ...

    old, new = command(price, ["a", "b"]), command(price, ["c", "b", "a"])
    assert breaks(old, new) == []
    assert breaks(new, old) == ["$ --method: c is gone from its choices"]


@pytest.mark.parametrize(
    ("message", "choices"),
    [
        ("method must be one of game, quantum-game, not '?'", ["game", "quantum-game"]),
        ("the date order must be dmy, mdy or ymd, not '?'", ["dmy", "mdy", "ymd"]),
        ("it must be call or put, or their codes as in call=2,put=1, not '?'", ["call", "put"]),
        ("Value error, '?' is not one of 'sampled', 'state vector'.", ["sampled", "state vector"]),
        ("No such option: --level", []),
    ],
)
def test_choices_are_read_from_a_refusal(message, choices):
    assert listed(message) == choices


@pytest.mark.parametrize(
    ("changed", "problem"),
    [
        ({"price": 2, "hedge": [{"units": 2, "quote": "ask"}], "more": {"a": 1}}, None),
        ({"hedge": [{"units": 1}]}, "JSON: price is gone from its keys"),
        ({"price": 1, "hedge": [{"size": 1}]}, "JSON.hedge[]: units is gone from its keys"),
        ({"price": 1, "hedge": {"units": 1}}, "JSON.hedge[]: is gone"),
    ],
)
def test_json_keys(changed, problem):
    old = describe_json("JSON", {"price": 1, "hedge": [{"units": 1}]}, {})
    assert breaks(old, describe_json("JSON", changed, {})) == ([problem] if problem else [])


@pytest.mark.parametrize("aspect", ["status", "version"])
def test_a_run_keeps_its_exit_status_and_the_version_of_its_format(aspect):
    found = breaks({"JSON": {aspect: 1}}, {"JSON": {aspect: 2}})
    assert found == [f"JSON: '{aspect}' was 1, and is 2"]
