"""Decorators that add a user's own parts. docs/how-to/extending.md has examples."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from rppgkit.core.errors import InputError, offer_choices

if TYPE_CHECKING:
    from rppgkit.core.registry import Registry
    from rppgkit.evaluation.protocols import Protocol

T = TypeVar("T", bound=Callable[..., Any])
Decorator = Callable[[T], T]


def register_method(name: str, *, needs_colour: bool = True) -> Decorator:
    """Add an unsupervised method, by decorating its function.

    The function takes `ColourTraces` and their sampling rate in Hz, and returns a BVP waveform for
    each region, in an array of the shape (regions, time).

    The pulse may have either sign: the skin's colour tells which way up it is shown.

    Args:
        name: The one word by which configs and commands call it.
        needs_colour: Whether grey video is refused.
    """
    from rppgkit.unsupervised_methods.registry import METHODS, Method

    return _decorator(METHODS, name, lambda f: Method(name, f, needs_colour, sign=0))


def register_filter(name: str) -> Decorator:
    """Add a filter, by decorating its function.

    The function takes an array and its sampling rate in Hz, and filters along the last axis. Any
    further arguments need numbers as defaults, and can then be set as in `name width=3`.

    Args:
        name: The one word by which configs and commands call it.
    """
    from rppgkit.core.signals.filter_chain import FILTERS

    return _decorator(FILTERS, name)


def register_reader(name: str) -> Decorator:
    """Add a dataset reader, by decorating its function.

    The function takes a config's DATA section, and returns a list of `Recording`.

    Args:
        name: The one word that a config gives as its DATASET.
    """
    from rppgkit.dataset.readers import READERS

    return _decorator(READERS, name)


def register_network(
    name: str,
    *,
    loss: str | Callable[..., Any] = "pearson",
    data_types: Sequence[str] = ("DiffNormalized",),
    label_type: str = "DiffNormalized",
) -> Decorator:
    """Add a network, by decorating a subclass of `Network`.

    Args:
        name: The one word by which configs and commands call it.
        loss: "pearson", "mse", or a function from outputs, labels and context to each clip's loss.
        data_types: The DATA_TYPE that the network takes by default.
        label_type: The LABEL_TYPE that it learns by default.
    """
    from rppgkit.core.config.data import Preprocess
    from rppgkit.neural_methods.factory import PLAIN_LOSSES
    from rppgkit.neural_methods.registry import NETWORKS, Architecture
    from rppgkit.neural_methods.training import tasks

    if isinstance(loss, str) and loss not in PLAIN_LOSSES:
        raise InputError(f"There is no loss '{loss}'. {offer_choices(loss, PLAIN_LOSSES)}")
    task = tasks.Task(PLAIN_LOSSES[loss] if isinstance(loss, str) else loss)
    recipe = Preprocess(data_types=tuple(data_types), label_type=label_type)
    return _decorator(NETWORKS, name, lambda network: Architecture(name, network, task, recipe))


def register_detector(name: str) -> Decorator:
    """Add a face detector, by decorating its function.

    The function takes a uint8 RGB image, and returns a `Box` for each face.

    Args:
        name: The one word by which configs and commands call it.
    """
    from rppgkit.dataset.faces.detectors import DETECTORS

    return _decorator(DETECTORS, name)


def register_metric(name: str, *, unit: str = "", higher_is_better: bool = False) -> Decorator:
    """Add a metric, by decorating its function.

    The function takes the scored windows, whose attributes are the columns of windows.csv, and
    returns a `Score`.

    Args:
        name: The one word by which configs and commands call it.
        unit: What tables show beside the name, such as bpm.
        higher_is_better: The direction in which `compare` ranks.
    """
    from rppgkit.evaluation.metrics import METRICS, Metric

    return _decorator(METRICS, name, lambda function: Metric(function, unit, higher_is_better))


def register_protocol(protocol: "Protocol") -> None:
    """Add a protocol, which is a named set of choices for reading and scoring heart rates.

    Args:
        protocol: The protocol. Configs and commands will refer to it by its `name`.
    """
    from rppgkit.evaluation.protocols import PROTOCOLS

    PROTOCOLS.add_users(protocol.name, protocol)


def _decorator(
    registry: "Registry[Any]", name: str, entry_of: Callable[[Any], Any] = lambda given: given
) -> Decorator:
    registry.check_name(name)

    def register(given: T) -> T:
        registry.add_users(name, entry_of(given))
        return given

    return register
