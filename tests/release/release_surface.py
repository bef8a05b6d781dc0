"""Describing the public surface as plain values, and finding what a later description has lost."""

import argparse
import dataclasses
import inspect
import math
from contextlib import suppress
from functools import cached_property
from unittest import mock

# A number only while some window is not reliable.
_BY_VERDICT = ("others_mae_bpm",)


def about(value, within):
    """A figure from a video, which a better face tracker may move a little."""
    return {"about": value, "within": within}


def names(items):
    """A set of names, to which more may be added."""
    return dict.fromkeys(sorted(items), True)


def shape(value):
    """The keys and types of JSON. None fits anything, since any value may be unknown."""
    if isinstance(value, dict):
        return {k: None if k in _BY_VERDICT else shape(item) for k, item in value.items()}
    if isinstance(value, list):
        rows = [shape(item) for item in value if isinstance(item, dict)]
        return {"[]": {key: kind for row in reversed(rows) for key, kind in row.items()}}
    return {bool: "boolean", int: "number", float: "number", str: "text"}.get(type(value))


def losses(then, now, where=""):
    """A line for each thing that `now` lacks or has changed. New keys are none."""
    if then is None:
        return []
    if isinstance(then, dict) and isinstance(now, dict):
        if "about" in then:
            is_near = abs(then["about"] - now["about"]) <= then["within"]
            return [] if is_near else [f"{where}: was {then['about']}, is {now['about']}"]
        found = _call_losses(then, now, where) if "by_position" in then else []
        for key in then:
            if key not in now:
                found.append(f"{where}/{key}: is gone")
            elif not ("by_position" in then and key in ("by_position", "required")):
                found += losses(then[key], now[key], f"{where}/{key}")
        return found
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        pairs = enumerate(zip(then, now, strict=True))
        return [line for at, pair in pairs for line in losses(*pair, f"{where}/{at}")][:10]
    if isinstance(then, float) and isinstance(now, int | float):
        is_same = math.isclose(then, now, rel_tol=1e-3, abs_tol=1e-4)  # CPUs round differently
    else:
        is_same = then == now
    return [] if is_same else [f"{where}: was {then!r:.200}, is {now!r:.200}"]


def _call_losses(then, now, where):
    before, after = then["by_position"], now.get("by_position", [])
    found = [] if after[: len(before)] == before else [f"{where}: took {before}, takes {after}"]
    added = set(now.get("required", ())) - set(then["required"])
    return found + [f"{where}: now requires {name}" for name in sorted(added)]


def _literal(value):
    """As text, so that a default of None is held too. An object's repr may name its module."""
    is_plain = value is None or isinstance(value, str | int | float | tuple | list)
    return repr(list(value) if isinstance(value, tuple) else value) if is_plain else None


def signature(function):
    described = {"by_position": [], "required": [], "arguments": {}}
    for name, given in inspect.signature(function).parameters.items():
        if given.kind in (given.VAR_POSITIONAL, given.VAR_KEYWORD):
            described["arguments"]["*" if given.kind == given.VAR_POSITIONAL else "**"] = None
            continue
        if given.kind != given.KEYWORD_ONLY:
            described["by_position"].append(name)
        if given.default is given.empty:
            described["required"].append(name)
        if given.kind != given.POSITIONAL_ONLY:
            described["arguments"][name] = _literal(given.default)
    return described


def members(kind):
    """A field may become a property, and either may move to a base class."""
    found = {}
    for base in reversed(kind.__mro__):
        if base.__module__.partition(".")[0] in ("builtins", "torch", "typing", "abc"):
            continue
        for name, member in vars(base).items():
            if name.startswith("_") and name not in ("__len__", "__getitem__", "__iter__"):
                continue
            is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
            is_value = isinstance(member, property | cached_property) or not is_method
            found[name] = "attribute" if is_value else signature(getattr(kind, name))
    if dataclasses.is_dataclass(kind):
        found |= {f.name: "attribute" for f in dataclasses.fields(kind) if f.name[0] != "_"}
    return found


def attributes(record):
    """Of an object that a public call returns, and whose class is not itself public."""
    return names(name for name, member in members(type(record)).items() if member == "attribute")


def flags(cli, *command):
    """From the parser that prints the help, so no inner module is named."""
    with (
        mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as printing,
        suppress(SystemExit),
    ):
        cli(*command, "--help")
    described = {"by_position": [], "required": [], "arguments": {}}
    for action in printing.call_args.args[0]._actions if printing.called else ():
        spellings = action.option_strings or [f"#{len(described['by_position'])}"]
        if not action.option_strings:
            described["by_position"] += spellings
        if action.required and action.nargs != "*":
            described["required"] += spellings
        takes = {0: [0], None: [1], "?": [0, 1], "+": [1, "many"], "*": [0, 1, "many"]}
        for spelling in spellings:
            described["arguments"][spelling] = {
                "takes": names(map(str, takes.get(action.nargs, [action.nargs]))),
                "repeats": isinstance(action, argparse._AppendAction) or None,
                "choices": names(action.choices) if action.choices else None,
                "default": None if action.default in (None, []) else str(action.default),
            }
    return described
