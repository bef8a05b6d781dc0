"""A .cfg file's sections for methods and filters, as entries of UNSUPERVISED.PIPELINES."""

import copy
import re
from contextlib import suppress
from typing import Any

from rppgkit.core.errors import ConfigError, InputError, offer_choices
from rppgkit.core.signals.filter_chain import FILTERS, parse_chain
from rppgkit.experiment.config.pyvhr.file import CfgFile, Value
from rppgkit.unsupervised_methods.registry import METHODS

ON_THE_CPU = "Everything runs on the CPU, which changes no result."
# Our filter for each of pyVHR's, and our names for its parameters.
_FILTERS: dict[str, tuple[str, dict[str, str]]] = {
    "bpfilter": ("butterworth", {"minhz": "low_hz", "maxhz": "high_hz", "order": "order"}),
    "detrend": ("window_detrend", {"detlambda": "divisor"}),
    "sg_detrend": ("sg_detrend", {"window_length": "length", "polyorder": "order"}),
    "zeromean": ("zero_mean", {}),
    "zscore": ("z_score", {}),
}
_BY_LEVEL, _LEVELS = "rgb_filter_th", ("rgb_low_th", "rgb_high_th")


def translate_methods(cfg: CfgFile) -> None:
    listing = cfg["BVP", "methods"]
    sections = [cfg.section_for(listing, name) for name in listed_methods(listing)]
    pipelines = [_pipeline(cfg, section) for section in dict.fromkeys(sections)]
    # The others are there for an override of UNSUPERVISED.METHOD, and may have any fault.
    aside = copy.deepcopy(cfg)
    taken = {section.casefold() for section in sections}
    for section in cfg.sections_with("pre_filtering"):
        if section.casefold() not in taken:
            with suppress(ConfigError):
                pipelines.append(_pipeline(aside, section))
                taken.add(section.casefold())
    cfg.assign("UNSUPERVISED.PIPELINES", pipelines)
    cfg.assign("UNSUPERVISED.METHOD", sections, listing)


def listed_methods(listing: Value) -> list[str]:
    return listing.names() or listing.refuse("it is empty. List some, as in ['CHROM', 'POS'].")


def method_name(name: str, source: Value) -> str:
    bare = re.sub(r"^(cpu|cupy|torch)_", "", name, flags=re.I)
    if not (known := next((own for own in (name, bare) if own in METHODS), None)):
        source.refuse(f"there is no method {name}. {offer_choices(bare, METHODS)}")
    return METHODS.spelling(known)


def refuse_code(cfg: CfgFile, section: str, kind: str) -> None:
    if not (path := cfg[section, "path"]).is_none:
        path.refuse(
            f"it names a file of Python code, and a config never runs code. Register your {kind} "
            f"in a plug-in, give that with --plugin FILE, and set {path.name}=None."
        )


def _pipeline(cfg: CfgFile, section: str) -> dict[str, Any]:
    refuse_code(cfg, section, "method")
    name, device = cfg[section, "name"], cfg[section, "device_type"]
    method = method_name(name.text(), name)
    if device.text("cpu").casefold() != "cpu":
        cfg.cannot_honour(ON_THE_CPU, device)
    for key, parameter in _parameters(cfg, section).items():
        cfg.cannot_honour(
            "ICA and PCA take the source with the clearest pulse in each window."
            if key == "component"
            else "The method has no such parameter.",
            parameter,
        )
    pipeline: dict[str, Any] = {"NAME": section, "METHOD": method}
    for side in ("pre", "post"):
        listing, steps = cfg[section, f"{side}_filtering"], []
        for own in (cfg.section_for(listing, listed) for listed in listing.names()):
            refuse_code(cfg, own, "filter")
            if cfg[own, "name"].text().casefold() != _BY_LEVEL:
                steps.append(_filter(cfg, own))
            elif side == "pre":
                pipeline["LEVELS"] = _levels(cfg, own)
            else:
                listing.refuse(f"{own} looks at colours, not at a pulse. Move it to pre_filtering.")
        pipeline[f"{side.upper()}_FILTERS"] = steps
    return pipeline


def _parameters(cfg: CfgFile, section: str) -> dict[str, Value]:
    """By their names in lower case, and less the frame rate, which everything is given."""
    params = cfg[section, "params"]
    given = {
        str(key).casefold(): Value(f"{params.name}['{key}']", str(value), f"{params.origin}, {key}")
        for key, value in params.literal(dict, "{'order': 6}").items()
    }
    if (fps := given.pop("fps", None)) and fps.text("adaptive").casefold() != "adaptive":
        cfg.cannot_honour("The true frame rate is used, as with 'adaptive'.", fps)
    return given


def _levels(cfg: CfgFile, section: str) -> list[float]:
    given = _parameters(cfg, section)
    if set(given) != set(_LEVELS):
        cfg[section, "params"].refuse("write it as {'RGB_LOW_TH': 5, 'RGB_HIGH_TH': 240}.")
    return [given[key].number() for key in _LEVELS]


def _filter(cfg: CfgFile, section: str) -> str:
    name, given = cfg[section, "name"], _parameters(cfg, section)
    theirs = name.text()
    if theirs.casefold() not in _FILTERS and theirs not in FILTERS:
        choices = ["BPfilter", *list(_FILTERS)[1:], _BY_LEVEL]
        name.refuse(f"there is no filter {theirs}. {offer_choices(theirs, choices)}")
    ours, settings = _FILTERS.get(theirs.casefold(), (theirs, {key: key for key in given}))
    if theirs.casefold() == "zscore":
        cfg.cannot_honour("zscore works over time, where pyVHR's works across the channels.", name)
    unknown = (parameter for key, parameter in given.items() if key not in settings)
    cfg.cannot_honour("The filter has no such parameter.", *unknown)
    step = " ".join(
        [ours, *(f"{own}={given[key].number():g}" for key, own in settings.items() if key in given)]
    )
    try:
        parse_chain([step])
    except InputError as error:
        cfg[section, "params"].refuse(str(error))
    return step
