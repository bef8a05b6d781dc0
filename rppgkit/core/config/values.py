"""Turning a YAML node into the value that its key calls for.

The schema decides the type, not YAML 1.1's guesses: `9e-3` is a number where a number is wanted,
and a folder named `010` or `no` stays text.
"""

import math
import os
import re
import typing
from pathlib import Path
from typing import Any

import yaml

from rppgkit.core.config.settings import Setting
from rppgkit.core.errors import offer_choices
from rppgkit.core.files.text import UNDECODABLE

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_WANTED = {bool: "True or False", int: "a whole number", float: "a number"}
_CURLY_QUOTES = "\u2018\u2019\u201c\u201d"


class BadValueError(Exception):
    """Its message continues a sentence that begins with the key."""


def is_null(node: yaml.Node) -> bool:
    return node.tag == "tag:yaml.org,2002:null"


def parse_value(node: yaml.Node, setting: Setting, here: Path) -> Any:
    """`here` is the folder of the node's file."""
    if typing.get_origin(setting.kind) is not tuple:
        return _parse_item(node, setting.kind, setting, here)
    kind = typing.get_args(setting.kind)[0]
    items = node.value if isinstance(node, yaml.SequenceNode) else [node]
    values = [_parse_item(item, kind, setting, here) for item in items if item.value != ""]
    return [value for value in values if value != ""]


def _parse_item(node: yaml.Node, kind: Any, setting: Setting, here: Path) -> Any:
    text = _scalar_text(node)
    if kind in _WANTED:
        value = _typed(text, kind)
        if value is None:
            hint = " Write a decimal point, not a comma." if re.search(r"\d,\d", text) else ""
            raise BadValueError(f"must be {_WANTED[kind]}, but is '{text}'.{hint}")
    elif kind is str:
        value = _choice(text, setting.choices) if setting.choices else text
    else:  # a code: a number, a flag or text
        value = next(v for v in (_typed(text, int), _typed(text, bool), text) if v is not None)
    if setting.rule and not setting.rule.allows(value):
        raise BadValueError(f"must be {setting.rule.wording}, but is {text or 'empty'}.")
    return _expanded(text, here) if setting.is_path else value


def _expanded(path: str, here: Path) -> str:
    """With `~`, `${HERE}`, `${NAME}` and `${NAME:-default}` filled in."""

    def look_up(match: re.Match[str]) -> str:
        value = str(here.absolute()) if match[1] == "HERE" else os.environ.get(match[1]) or match[2]
        if value is None:
            raise BadValueError(f"uses ${{{match[1]}}}, which is not set. Export that variable.")
        return value

    filled = re.sub(r"\$\{(\w+)(?::-([^}]*))?\}", look_up, path)
    return os.path.expanduser(filled)  # noqa: PTH111 Path would turn "" into "."


def _scalar_text(node: yaml.Node) -> str:
    if not isinstance(node, yaml.ScalarNode):
        found = "a list" if isinstance(node, yaml.SequenceNode) else "a section with keys"
        raise BadValueError(f"takes a single value, but is {found}.")
    text = "" if is_null(node) else node.value.strip()
    if UNDECODABLE in text:
        raise BadValueError("has letters in an unknown encoding. Save the file as UTF-8.")
    if re.search(r"[\x00-\x1f]", text):
        raise BadValueError(
            "has a control character. A backslash in double quotes makes one: use single quotes."
        )
    if text and text[0] in _CURLY_QUOTES:
        raise BadValueError("is in curly quotes. Type straight ones.")
    return text


def _typed(text: str, kind: type) -> Any:
    if kind is bool:
        return _FLAGS.get(text.lower())
    try:
        number = float(text)
    except ValueError:
        return None
    if not math.isfinite(number) or (kind is int and not number.is_integer()):
        return None
    return kind(number)


def _choice(text: str, choices: tuple[str, ...]) -> str:
    for choice in choices:
        if choice.casefold() == text.casefold():
            return choice
    raise BadValueError(f"cannot be '{text}'. {offer_choices(text, choices)}")
