"""Checking the methods' filters and pipelines, and what only pyVHR's protocols can do."""

from rppgkit.core.config.merging import Draft
from rppgkit.core.config.schema import NamedPipeline, Pyvhr, Unsupervised
from rppgkit.core.config.settings import to_tree
from rppgkit.core.errors import InputError
from rppgkit.core.names import abridged
from rppgkit.core.signals.filter_chain import parse_chain
from rppgkit.evaluation.protocols import PROTOCOLS
from rppgkit.experiment.config.defaults import PIPELINES

# A narrower band would hold no peak of a short window's spectrum.
_NARROWEST_HZ = 0.25


def check_methods(draft: Draft) -> None:
    config = draft.config
    section, pyvhr = config.unsupervised, config.inference.pyvhr
    _check_filters(draft, "UNSUPERVISED", section)
    for_pyvhr = [
        f"INFERENCE.PYVHR.{key}"
        for key, value in to_tree(pyvhr).items()
        if value != to_tree(Pyvhr())[key]
    ]
    in_use = config.test.baselines if config.uses_network else section.methods
    names = [own.name.casefold() for own in section.pipelines]
    for at, own in enumerate(section.pipelines):
        key = f"{PIPELINES}[{at + 1}]"
        _check_filters(draft, key, own)
        if names[at] in names[:at]:
            draft.refuse(f"{key}.NAME", f"is {own.name}, as another's is. Name each differently.")
        if config.uses_network and own.name in in_use and own.name == config.model.name:
            draft.refuse(f"{key}.NAME", f"is {own.name}, as the network's is. Name it differently.")
        if own.levels and (len(own.levels) != 2 or own.levels[0] >= own.levels[1]):
            draft.refuse(f"{key}.LEVELS", "must be two rising numbers, as in [5, 240].")
        for_pyvhr += [f"{key}.LEVELS"] * bool(own.levels and own.name in in_use)
    band_hz = pyvhr.band_hz
    if band_hz and (len(band_hz) != 2 or band_hz[1] - band_hz[0] < _NARROWEST_HZ):
        draft.refuse(
            "INFERENCE.PYVHR.BAND_HZ",
            f"must be two rising numbers at least {_NARROWEST_HZ} apart, as in [0.65, 4].",
        )
    if for_pyvhr and not PROTOCOLS[config.inference.protocol].reads_as_pyvhr:
        draft.refuse(
            for_pyvhr[0],
            f"has no effect under the protocol {config.inference.protocol}. Leave it out, or set "
            "INFERENCE.PROTOCOL to pyvhr.",
        )
    named = [name for name in in_use if section.pipeline_named(name)]
    if named and (section.pre_filters or section.post_filters):
        draft.warnings.append(
            f"UNSUPERVISED.PRE_FILTERS and POST_FILTERS are not applied to {abridged(named)}: a "
            "pipeline has only its own filters."
        )


def _check_filters(draft: Draft, key: str, section: Unsupervised | NamedPipeline) -> None:
    for name in ("pre_filters", "post_filters"):
        try:
            parse_chain(getattr(section, name))
        except InputError as error:
            draft.refuse(f"{key}.{name.upper()}", f"is wrong. {error}")
