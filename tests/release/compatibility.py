"""Finds what one description of the public surface promises and a later one does not keep."""

from itertools import takewhile


class Signature:
    """The parts of a list such as ``["a", "/", "b=1", "*", "c=2", "**more"]``."""

    def __init__(self, parameters):
        names = [each.partition("=")[0] for each in parameters]
        self.unnamed = names[: names.index("/")] if "/" in names else []
        self.places = [name for name in takewhile(lambda n: n[0] != "*", names) if name != "/"]
        self.defaults = dict(each.partition("=")[::2] for each in parameters if each[0] not in "*/")
        self.stars = {name.count("*"): name for name in names if name[0] == "*" and name != "*"}


def call_breaks(old, new):
    for place, name in enumerate(old.places):
        if name in new.defaults and new.places[place : place + 1] != [name]:
            yield f"parameter {name} is no longer at position {place}"
    for name, default in old.defaults.items():
        if name not in new.defaults:
            yield f"parameter {name} is gone"
        elif name in new.unnamed and name not in old.unnamed:
            yield f"parameter {name} can no longer be given by name"
        elif default and not new.defaults[name]:
            yield f"parameter {name} is now required"
        elif default and new.defaults[name] != default:
            yield f"the default of {name} was {default}, and is {new.defaults[name]}"
    for name, default in new.defaults.items():
        if name not in old.defaults and not default:
            yield f"new parameter {name} is required"
    yield from (f"parameter {name} is gone" for n, name in old.stars.items() if n not in new.stars)


def entry_breaks(old, new):
    if "call" in new and not old:
        yield "must now be called"
    for aspect, was in old.items():
        now = new.get(aspect)
        if aspect == "call" and now is None:
            yield "can no longer be called"
        elif aspect == "call":
            yield from call_breaks(Signature(was), Signature(now))
        elif aspect == "requires":
            yield from (f"now requires {name}" for name in now if name not in was)
        elif aspect == "is":
            yield from (f"is no longer a {name}" for name in was if name not in (now or ()))
        elif aspect in ("choices", "fields", "keys"):
            now = now or []
            yield from (f"{name} is gone from its {aspect}" for name in was if name not in now)
            if aspect == "fields" and [n for n in now if n in was] != [n for n in was if n in now]:
                yield f"its fields were in the order {was}, and are {now}"
        elif now != was:
            yield f"'{aspect}' was {was!r}, and is {now!r}"


def breaks(old, new):
    """A sentence for each thing that ``old`` promises and ``new`` does not keep."""
    return [
        f"{path}: {problem}"
        for path, entry in old.items()
        for problem in (entry_breaks(entry, new[path]) if path in new else ["is gone"])
    ]
