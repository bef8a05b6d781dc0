"""The sections and values of a .cfg file. Values are read as literals, and nothing is run."""

import ast
import configparser
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from rppgkit.core.config.layers import BASE, DATA, Assignment, read_layers
from rppgkit.core.config.schema import Config
from rppgkit.core.config.settings import settings_of
from rppgkit.core.config.yaml_nodes import Source, mapping_node
from rppgkit.core.errors import ConfigError, nearest, offer_choices
from rppgkit.core.files.text import read_text
from rppgkit.core.limits import MAX_YAML_BYTES

DEFAULT = "DEFAULT"
_HEADING = re.compile(r"^\s*\[ *(DATASET|SIG|BVP|BPM|VIDEO|DEFAULT) *\]\s*([#;].*)?$", re.I | re.M)
_OUR_KEYS = {entry.key for entry in (*settings_of(Config), BASE, DATA)}


def is_pyvhr_file(path: Path) -> bool:
    """By its content, since a YAML config may have any name."""
    is_small = path.is_file() and path.stat().st_size <= MAX_YAML_BYTES
    return is_small and bool(_HEADING.search(read_text(path)))


class Value:
    """One key's text, and where it was set. A key that the file lacks has no text."""

    def __init__(self, name: str, text: str | None, origin: str) -> None:
        self.name, self.origin, self.is_given = name, origin, text is not None
        self._text = re.sub(
            r"""^(["'])((?:(?!\1).)*)\1$""", r"\2", (text or "").strip(), flags=re.S
        )
        self.was_read = False

    @property
    def is_none(self) -> bool:
        self.was_read = True
        return self._text.casefold() in ("", "none", "[]", "{}")

    def refuse(self, problem: str) -> NoReturn:
        raise ConfigError(f"{self.origin}: {problem}")

    def _refuse_as_not(self, wanted: str) -> NoReturn:
        self.refuse(f"it must be {wanted}, but is '{self._text[:60]}'.")

    def text(self, default: str | None = None) -> str:
        if self.is_none:
            return self.refuse("it is not set. Add it.") if default is None else default
        if "\n" in self._text:
            self.refuse("it runs on into the next line. Remove the spaces that begin that line.")
        return self._text

    def choice(self, choices: Sequence[str], default: str | None = None) -> str:
        text = self.text(default)
        if text.casefold() not in choices:
            self.refuse(f"it cannot be '{text}'. {offer_choices(text, choices)}")
        return text.casefold()

    def number(self, default: float | None = None) -> float:
        try:
            number = float(self.text(None if default is None else str(default)))
        except ValueError:
            number = math.nan
        return self._refuse_as_not("a number, as in 0.65") if math.isnan(number) else number

    def flag(self) -> bool:
        states = configparser.ConfigParser.BOOLEAN_STATES
        return states[self.choice(list(states), "0")]

    def names(self) -> list[str]:
        """With or without the quotes and brackets, which a shell takes from an override."""
        if self.is_none:
            return []
        items = re.sub(r"^[\[(](.*)[\])]$", r"\1", self._text, flags=re.S).split(",")
        names = [item.strip().strip("\"'") for item in items if item.strip()]
        if any(re.search(r"""[\[\]"'\n]""", name) for name in names):
            self._refuse_as_not("a list of names, as in ['CHROM', 'POS']")
        return names

    def literal(self, kind: type, example: str) -> Any:
        """A list or a dict."""
        if self.is_none:
            return kind()
        try:
            value = ast.literal_eval(self._text)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            value = None
        value = list(value) if isinstance(value, tuple) else value
        return value if isinstance(value, kind) else self._refuse_as_not(f"written as {example}")


class CfgFile:
    """It gathers the translation: our keys in `assignments`, and what could not be honoured."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.assignments: list[Assignment] = []
        self._sections: dict[str, dict[str, Value]] = {}
        self._used: set[str] = set()
        self._ignored: dict[str, list[str]] = defaultdict(list)
        for section, texts in _parse(path).items():
            self._sections[section] = {}
            for key, text in texts.items():
                if key.casefold() in self._sections[section]:
                    raise ConfigError(f"{path}: [{section}] has {key} twice. Keep one of them.")
                self._put(section, key, text, f"{path}, [{section}] {key}")

    def _put(self, section: str, key: str, text: str, origin: str) -> None:
        self._sections[section][key.casefold()] = Value(f"{section}.{key}", text, origin)

    def section_named(self, name: str) -> str | None:
        alike = (own for own in self._sections if own.casefold() == name.casefold())
        return name if name in self._sections else next(alike, None)

    def sections_with(self, key: str) -> list[str]:
        return [name for name, values in self._sections.items() if key.casefold() in values]

    def section_for(self, listing: Value, name: str) -> str:
        """The section of one of the names that `listing` has."""
        if not (section := self.section_named(name)):
            guess = nearest(name, self._sections)
            remedy = f"Did you mean {guess}?" if guess else "Add it, or take the name out."
            listing.refuse(f"it names {name}, and the file has no section [{name}]. {remedy}")
        return section

    def __getitem__(self, section_and_key: tuple[str, str]) -> Value:
        """As in any INI file, [DEFAULT] fills in what a section lacks."""
        section, key = section_and_key
        for name in filter(None, map(self.section_named, (section, DEFAULT))):
            self._used.add(name)
            if value := self._sections[name].get(key.casefold()):
                return value
        return Value(f"{section}.{key}", None, f"{self.path}, [{section}] {key}")

    def take_overrides(self, overrides: Iterable[str]) -> list[str]:
        """Applies those that name the file's own keys, and gives back those that name ours."""
        others = []
        for override in overrides:
            name, equals, text = override.partition("=")
            section, _, key = name.strip().rpartition(".")
            found = [self.section_named(section)] if section else self.sections_with(key)
            if name.strip().partition(".")[0].upper() in _OUR_KEYS or not (equals and any(found)):
                others.append(override)
            elif len(found) > 1:
                raise ConfigError(
                    f"Override {override}: several sections of {self.path} have {key}. Name one, "
                    f"as in {found[0]}.{key}."
                )
            else:
                self._put(str(found[0]), key, text, f"Override {override}")
        return others

    def assign(self, key: str, value: object, source: Value | None = None) -> None:
        """Sets one of our keys. If the value is refused, the message begins with `source`."""
        node = mapping_node({key: value}, Source(source.origin if source else str(self.path)))
        for layer in read_layers(node, self.path):
            self.assignments += layer

    def cannot_honour(self, reason: str, *values: Value) -> None:
        """Those that are empty or None ask for nothing."""
        self._ignored[reason] += [value.name for value in values if not value.is_none]

    def without_effect(self, section: str, *keys: str) -> None:
        """With the file's other settings, these have no effect in pyVHR either."""
        for key in keys:
            self[section, key].was_read = True

    def warnings(self) -> list[str]:
        """Sections that nothing names are left alone, as in pyVHR."""
        unread = [
            value.name
            for section, values in self._sections.items()
            if section in self._used
            for value in values.values()
            if not value.was_read
        ]
        reasons = {**self._ignored, "No such key is known, so check the spelling.": unread}
        return [
            f"{self.path}: cannot honour {', '.join(dict.fromkeys(names))}. {reason}"
            for reason, names in reasons.items()
            if names
        ]


class _Parser(configparser.ConfigParser):
    def optionxform(self, optionstr: str) -> str:
        return optionstr


def _parse(path: Path) -> dict[str, dict[str, str]]:
    # No section is the parser's default, so that each key is known by the section that has it.
    parser = _Parser(interpolation=None, inline_comment_prefixes=("#", ";"), default_section="")
    plain = str.maketrans("\xa0\u2018\u2019\u201c\u201d", " ''\"\"")
    try:
        parser.read_string(read_text(path).translate(plain))
    except (configparser.DuplicateOptionError, configparser.DuplicateSectionError) as error:
        twice = getattr(error, "option", f"[{error.section}]")
        raise ConfigError(
            f"{path}, line {error.lineno}: {twice} is given twice. Keep one of them."
        ) from None
    except configparser.ParsingError as error:
        line = getattr(error, "lineno", None) or error.errors[0][0]
        raise ConfigError(
            f"{path}, line {line}: this is neither a [SECTION] nor a 'key = value' below one. "
            "Correct the line, or begin it with # to make it a comment."
        ) from None
    return {name.strip(): dict(parser[name]) for name in parser.sections()}
