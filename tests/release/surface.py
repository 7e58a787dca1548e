"""Describes the public surface of the qmart that Python imports; as a program, prints it.

It runs against old releases as well as today's code, so it uses public names only.
"""

import builtins
import dataclasses
import inspect
import io
import json
import re
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path
from unittest import mock

from typer.core import TyperGroup

import qmart
from qmart.cli import main

SAMPLES = Path(__file__).parents[1] / "cli" / "samples"
PROTOCOLS = {"__add__", "__array__", "__call__", "__float__", "__getitem__", "__iter__", "__len__"}

CHAIN = "chain.csv --expiry 2027-03-19 --payoff max(S-105,0)"
ARBITRAGE = "chain.csv --expiry 2027-06-18 --payoff S"
INPUTS = "chain.csv --expiry 2027-03-19 --rate 2% --years 1 --forward 103"
MATRIX = "matrix.csv --payoff max(stock-100,0)"
JOINT = "A=stock-a.csv B=stock-b.csv --payoff max(A-B,0) --rate 0"
ROUGH = "--rtol 0.2 --seed 0"
# The limit is never reached, so that a busy machine prints the same keys.
PATIENT = f"{ROUGH} --time-limit 600"

# Records name each run by its label: add runs freely, but keep the labels.
RUNS = {
    "price": f"price {CHAIN}",
    "price, arbitrage": f"price {ARBITRAGE}",
    "price, contradicted": f"price {INPUTS} --payoff S",
    "price, repaired": f"price {INPUTS} --payoff S --repair",
    "price, joint": f"price {JOINT}",
    "price, matrix": f"price {MATRIX}",
    "price, matrix arbitrage": f"price {MATRIX} --prices 1,130",
    "price, matrix repaired": f"price {MATRIX} --prices 1,130 --repair",
    "price, highs": f"price {MATRIX} --method highs",
    "price, game": f"price {MATRIX} --method game {ROUGH}",
    "price, quantum-game": f"price {MATRIX} --method quantum-game {ROUGH}",
    "price, quantum-simplex": f"price {MATRIX} --method quantum-simplex {ROUGH}",
    "price, least-squares": f"price {CHAIN} --method least-squares --allow-signed",
    "price, quantum-least-squares": (
        f"price {MATRIX} --method quantum-least-squares --backend subspace {ROUGH}"
    ),
    "check": "check chain.csv",
    "check, repaired": f"check {INPUTS} --repair",
    "check, matrix": "check matrix.csv --prices 1,130 --repair",
    "compare": f"compare --model call --scenarios 11 {PATIENT}",
    "compare, chain": f"compare {CHAIN} --method simplex {PATIENT}",
    "compare, matrix": f"compare {MATRIX} --method simplex {PATIENT}",
    "compare, arbitrage": f"compare {ARBITRAGE}",
    "resources": f"resources --model call --scenarios 11 {PATIENT}",
    "resources, matrix": f"resources {MATRIX} {PATIENT}",
    "resources, arbitrage": f"resources {ARBITRAGE}",
    "bench": f"bench --scenarios 11 --method simplex,quantum-game {PATIENT}",
}

# Most choices are checked by the command and unknown to the parser, so they are read from the
# refusal of a wrong one. These are arguments that reach the check, by command and by flag.
COMMANDS = {
    "price": CHAIN,
    "check": "chain.csv",
    "compare": CHAIN,
    "resources": CHAIN,
    "experiments": "--out unused",
}
CHOICES = {
    "--backend": "--method quantum-least-squares",
    "--basis": "--method quantum-least-squares",
    "--date-order": "",
    "--decimal": "",
    "--entering": "--method quantum-simplex",
    "--hedger": "--method game",
    "--level": "--method quantum-game",
    "--method": "",
    "--model": "",
    "--only": "",
    "--side": "",
    "--type": "",
}


def exports():
    """Each public name by its import path."""
    found = {
        "qmart.__version__": qmart.__version__,
        "qmart.market.options.OptionMarket": import_module("qmart.market.options").OptionMarket,
    }
    found |= {f"qmart.{name}": getattr(qmart, name) for name in dir(qmart) if name[0] != "_"}
    root = Path(qmart.__file__).parent
    for file in sorted(root.rglob("__init__.py")):
        package = ".".join(file.parent.relative_to(root.parent).parts)
        if "._" not in package and "__all__" in file.read_text():
            module = import_module(package)
            found |= {f"{package}.{name}": getattr(module, name) for name in module.__all__}
    return found


def raised(function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except ValueError as error:
        return error
    raise AssertionError(f"{function.__name__} raised nothing")


def results():
    """What public calls return, if its class is private or does not declare every attribute."""
    payoffs, call = [[1, 1, 1], [80, 100, 120]], "max(S - 100, 0)"
    market = qmart.Market(payoffs, [1, 105], probabilities=[0.25, 0.5, 0.25])
    generated = qmart.Market(lambda k: (1, 80 + 20 * k), [1, 100], scenarios=3)
    dear = qmart.Market(payoffs, [1, 130])
    chain = qmart.read_chain(SAMPLES / "chain.csv")
    options = chain.market("2027-03-19", rate=0.02, years=1)
    contradicted = chain.market("2027-03-19", rate=0.02, years=1, forward=200)
    stocks = {"A": SAMPLES / "stock-a.csv", "B": SAMPLES / "stock-b.csv"}

    # No signature shows the keywords that ``**inputs`` and ``**given`` take, so these use them.
    carry = {"rate": 0, "years": 1, "top": 400}
    spot = {"spot": {"A": 105, "B": 105}}
    for inputs in (spot | {"dividend": 0}, spot | {"dividend_yield": 0}, {"forward": {"A": 105}}):
        joint = qmart.joint_market(stocks, **carry, **inputs)
    for inputs in ({"dividend": 0}, {"dividend_yield": 0}):
        chain.market("2027-03-19", spot=100, **carry, **inputs)
    matrix = qmart.read_market(SAMPLES / "matrix.csv", prices=[1, 100], names=["bond", "S"])

    def cost(method):
        return qmart.price_bound(market, call, method=method, rtol=0.1, seed=0).cost

    return {
        "qmart.ArbitrageError": raised(qmart.price_bound, dear, call),
        "qmart.RestrictionError": raised(
            qmart.price_bound, market, call, within=qmart.DensityBand(0.99, 1.01)
        ),
        "qmart.Chain": chain,
        "qmart.Market": market,
        "qmart.models.BlackScholes": qmart.models.black_scholes(),
        "qmart.models.Merton": qmart.models.merton(),
        "Chain.market()": options,
        "Chain.market().carry[0]": options.carry[0],
        "basket()": qmart.models.basket(2, 2, 1000),
        "entropy_measure()": qmart.entropy_measure(market),
        "factor_basket()": qmart.models.factor_basket([[0.2], [0.1]], 0.1, 2, 1000),
        "history()": qmart.models.history([80, 100, 90, 99, 100]),
        "implied_carry()": qmart.implied_carry(options),
        "joint_market()": joint,
        "least_squares_price(generated).measure": qmart.least_squares_price(
            generated, call, backend="numpy"
        ).measure,
        "price_bound(contradicted) raises": raised(qmart.price_bound, contradicted, call),
        "price_bound(game).cost": cost("game"),
        "price_bound(quantum-game).cost": cost("quantum-game"),
        "price_bounds(claims)": qmart.price_bounds(market, [call, "S"]),
        "read_market()": matrix,
        "repair().repairs[0]": qmart.repair(dear).repairs[0],
        "student_t()": qmart.models.student_t(),
    }


def default(value):
    """A plain value as it is written; the repr of any other may change, or hold a private name."""
    if isinstance(value, float) and value.is_integer():
        return repr(int(value))
    plain = value is None or type(value) in (bool, int, float, str)
    return repr(value) if plain else "..."


def parameters(function):
    """The signature without annotations, such as ``["market", "*", "seed=None"]``."""
    found = []
    for each in inspect.signature(function).parameters.values():
        if each.name == "self" or each.name.startswith("_"):
            continue
        if each.kind is each.KEYWORD_ONLY and not any(name[0] == "*" for name in found):
            found.append("*")
        name = str(each.replace(annotation=each.empty, default=each.empty))
        found.append(name if each.default is each.empty else f"{name}={default(each.default)}")
        if each.kind is each.POSITIONAL_ONLY:
            found = [*(name for name in found if name != "/"), "/"]
    return found


def is_builtin(kind):
    return getattr(builtins, kind.__name__, None) is kind


def describe(path, thing, classes):
    """A function or a constant; or a class or an instance, with an entry for each member."""
    if inspect.isroutine(thing):
        return {path: {"call": parameters(thing)}}
    kind = thing if isinstance(thing, type) else type(thing)
    if is_builtin(kind) or inspect.ismodule(thing):
        return {path: {}}
    entry = {}
    if thing is kind and inspect.isfunction(kind.__init__):
        entry["call"] = parameters(kind)
    elif thing is kind:
        entry["call"] = []  # the constructor is built in, and has no signature
    builtin = [base for base in kind.__mro__[:-1] if is_builtin(base)]
    if bases := [base.__name__ for base in kind.__mro__ if base in classes or base in builtin]:
        entry["is"] = bases
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    if fields := [name for name in getattr(kind, "_fields", fields) if name[0] != "_"]:
        entry["fields"] = fields
    found = {path: entry}
    for name in sorted({*dir(thing), *fields}.difference(*map(dir, builtin))):
        if name in PROTOCOLS:
            found[f"{path}.{name}"] = {}
        elif name[0] != "_":
            member = getattr(kind, name, None)
            found[f"{path}.{name}"] = {"call": parameters(member)} if callable(member) else {}
    return found


def run(arguments):
    """The exit status, output and errors of the command line."""
    out, err = io.StringIO(), io.StringIO()
    with chdir(SAMPLES), redirect_stdout(out), redirect_stderr(err):
        status = main(arguments.split())
    return int(status), out.getvalue(), err.getvalue()


def parser():
    """The parser of ``qmart``, caught as it starts, since no public name holds it."""
    start = TyperGroup.make_context
    with mock.patch.object(TyperGroup, "make_context", autospec=True, side_effect=start) as spy:
        run("--version")
    return spy.call_args.args[0]


def listed(message):
    """The longest list in a message, such as ``a, b or c`` or ``'a', 'b c'``."""
    item = r"(?:'\w[^']*'|\b(?!(?:not|or) )\w[\w-]*)"
    lists = re.findall(rf"{item}(?:(?:, | or ){item})+", message)
    items = ([each.strip("'") for each in re.findall(item, found)] for found in lists)
    return max(items, key=len, default=[])


def choices(command, flag):
    return listed(run(f"{command} {COMMANDS.get(command, '')} {CHOICES[flag]} {flag} ?")[2])


def describe_command(path, command, choices=choices):
    """A command's arguments and flags, and those of its subcommands."""
    found, required, position = {}, [], 0
    for each in command.params:
        entry = {"default": json.loads(json.dumps(each.default, default=str))}
        if each.param_type_name == "argument":
            position += 1  # nobody types an argument's name
            names = [f"argument {position}"]
        else:
            names = each.opts + each.secondary_opts
            entry["takes a value"] = not each.is_flag
        if each.multiple or each.nargs == -1:
            entry["repeats"] = True
        if names[0] in CHOICES:
            entry["choices"] = choices(command.name, names[0])
        if each.required:
            required.append(names[0])
        found |= {f"{path} {name}": entry for name in names}
    for name in command.context_settings.get("help_option_names", ()):
        found[f"{path} {name}"] = {}
    found[path] = {"requires": required}
    for name, subcommand in getattr(command, "commands", {}).items():
        found |= describe_command(f"{path} {name}", subcommand, choices)
    return found


def describe_json(path, value, found):
    """Adds the keys of each object in a document to ``found``."""
    if isinstance(value, list):
        for item in value:
            describe_json(f"{path}[]", item, found)
    elif isinstance(value, dict) and value:
        found[path] = {"keys": sorted({*value, *found.get(path, {}).get("keys", ())})}
        for key, item in value.items():
            describe_json(f"{path}.{key}", item, found)
    return found


def describe_run(label, arguments):
    status, out, err = run(f"{arguments} --json")
    assert out, f"qmart {arguments} printed no JSON: {err}"
    path, document = f"JSON({label})", json.loads(out)
    found = describe_json(path, document, {})
    found[path] |= {key: document.get(key) for key in ("format", "version")} | {"status": status}
    return found


def surface():
    names = exports()
    classes = [each for each in names.values() if isinstance(each, type)]
    found = describe_command("$ qmart", parser())
    for path, thing in [*results().items(), *names.items()]:
        found |= describe(path, thing, classes)
    for label, arguments in RUNS.items():
        found |= describe_run(label, arguments)
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(path)}: {json.dumps(each)}" for path, each in sorted(surface().items()))
    sys.stdout.write("{\n" + ",\n".join(lines) + "\n}\n")
