"""The choices of `estimate`. Each is a keyword in Python, and a flag of the same name."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NoReturn

from rppgkit.core.config.data import (
    COLOUR_STATISTICS,
    LANDMARK,
    PARSER_MISSING,
    PATCH_SIDE,
    TRACKINGS,
    WHICH_FACE,
    Detection,
    Preprocess,
    Region,
)
from rppgkit.core.config.schema import DEVICE
from rppgkit.core.config.settings import NOT_NEGATIVE, Rule
from rppgkit.core.errors import InputError, log, offer_choices
from rppgkit.core.signals.filter_chain import Step, parse_chain
from rppgkit.dataset.faces.detectors import DETECTORS
from rppgkit.dataset.faces.regions import REGIONS
from rppgkit.dataset.faces.regions.settings import region_problem
from rppgkit.evaluation.protocols import PROTOCOLS, Protocol

_OPTION_OF = {"name": "roi", "model": "parser"}
_ONLY_FOR_METHODS = ("roi", "colour", "landmarks", "patch_size", "parser", "pre_filters")


@dataclass(frozen=True)
class Options:
    """docs/how-to/estimate.md says what each does."""

    roi: str | None = None
    face: str | int = "largest"
    detector: str = "MediaPipe"
    tracking: str = "kalman"
    colour: str = "mean"
    landmarks: Sequence[int] = ()
    patch_size: float | Sequence[float] = ()
    parser: str | os.PathLike[str] = ""
    skin_classes: Sequence[int] = (1,)
    pre_filters: str | Sequence[str] = ()
    post_filters: str | Sequence[str] = ()
    protocol: str = "precise"
    window_s: float | None = None
    rate_method: str | None = None
    device: str = "auto"

    @classmethod
    def given(cls, **options: Any) -> "Options":
        known = [entry.name for entry in fields(cls)]
        for name in options.keys() - known:
            raise InputError(f"estimate has no option '{name}'. {offer_choices(name, known)}")
        return cls(**{name: value for name, value in options.items() if value is not None})

    def chosen_protocol(self) -> Protocol:
        return PROTOCOLS[self.protocol].adjusted(self.window_s, self.rate_method)

    def chosen_detector(self) -> str:
        return DETECTORS.spelling(self.detector)

    def chosen_device(self) -> str:
        [device] = _checked("device", str(self.device), DEVICE)
        return device

    def filters(self) -> tuple[tuple[Step, ...], tuple[Step, ...]]:
        return parse_chain(_listed(self.pre_filters)), parse_chain(_listed(self.post_filters))

    def for_method(self, method: str) -> Preprocess:
        region = Region(
            REGIONS.spelling(self.roi or self._usual_region(method)),
            _choice("colour", self.colour, COLOUR_STATISTICS),
            _checked("landmarks", self.landmarks, LANDMARK),
            _checked("patch_size", self.patch_size, PATCH_SIDE) or Region().patch_size,
            os.fspath(self.parser),
            _checked("skin_classes", self.skin_classes, NOT_NEGATIVE),
        )
        if problem := region_problem(region, [method]):
            _refuse(_OPTION_OF.get(problem[0], problem[0]), problem[1])
        return self._following(Preprocess(region=region))

    def for_network(self, trained: Preprocess) -> Preprocess:
        """The region's colour serves to tell a pulse from a lamp, and its shape as a skin mask."""
        is_whole = (self.roi or "").casefold() == "frame"
        for name in _ONLY_FOR_METHODS:
            is_taken = (name == "parser" and trained.masks_skin) or (name == "roi" and is_whole)
            if getattr(self, name) not in (getattr(Options, name), []) and not is_taken:
                _refuse(
                    name,
                    "is for methods only: a network uses the face crop that it was trained with.",
                )
        if trained.lacks_parser and not (self.parser or is_whole):
            log.warning(PARSER_MISSING)
        usual = trained.kept_mask or Region("hull")
        region = self.for_method("POS").region if self.parser or is_whole else usual
        return self._following(replace(trained, region=region))

    def _usual_region(self, method: str) -> str:
        if self.parser:
            return "parsing"
        if method == "SSR":
            return "hull"
        shapes_patches = _listed(self.landmarks) or _listed(self.patch_size)
        is_plain = not shapes_patches and self.colour.lower() == "mean"
        return "cells" if method == "MOSAIC" and is_plain else "patches"

    def _following(self, preprocess: Preprocess) -> Preprocess:
        [face] = _checked("face", str(self.face), WHICH_FACE)
        detection = Detection(tracking=_choice("tracking", self.tracking, TRACKINGS))
        return replace(
            preprocess, crop_face=replace(preprocess.crop_face, face=face, detection=detection)
        )


def _listed(given: Any) -> tuple:
    return (given,) if isinstance(given, str | int | float) else tuple(given)


def _checked(name: str, given: Any, rule: Rule) -> tuple:
    for value in _listed(given):
        if not rule.allows(value):
            _refuse(name, f"must be {rule.wording}, but is {value}.")
    return _listed(given)


def _choice(name: str, given: str, choices: Sequence[str]) -> str:
    if (choice := given.lower().replace("-", "_")) not in choices:
        _refuse(name, f"cannot be '{given}'. {offer_choices(given, choices)}")
    return choice


def _refuse(name: str, problem: str) -> NoReturn:
    raise InputError(f"--{name.replace('_', '-')} {problem}")
