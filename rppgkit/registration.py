"""Decorators that add a user's own parts. docs/extending.md has an example of the main four."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from rppgkit.core.errors import InputError, offer_choices

if TYPE_CHECKING:
    from rppgkit.core.registry import Registry
    from rppgkit.evaluation.protocols import Protocol

T = TypeVar("T", bound=Callable[..., Any])
Decorator = Callable[[T], T]


def register_method(name: str, *, needs_colour: bool = True) -> Decorator:
    """A function from `ColourTraces` and their rate in Hz to a (regions, time) pulse."""
    from rppgkit.unsupervised_methods.registry import METHODS, Method

    return _decorator(METHODS, name, lambda f: Method(name, f, needs_colour, has_one_sign=False))


def register_filter(name: str) -> Decorator:
    """A function of samples and their rate in Hz, that works along the last axis.

    Its further arguments need numbers as defaults, and can then be set as in `name width=3`.
    """
    from rppgkit.core.signals.filter_chain import FILTERS

    return _decorator(FILTERS, name)


def register_reader(name: str) -> Decorator:
    """A function from a config's DATA section to a list of `Recording`."""
    from rppgkit.dataset.readers import READERS

    return _decorator(READERS, name)


def register_network(
    name: str,
    *,
    loss: str | Callable[..., Any] = "pearson",
    data_types: Sequence[str] = ("DiffNormalized",),
    label_type: str = "DiffNormalized",
) -> Decorator:
    """A subclass of `Network`. The types are those that messages suggest for it.

    `loss` is "pearson", "mse", or a function from outputs, labels and context to each clip's loss.
    """
    from rppgkit.core.config.data import Preprocess
    from rppgkit.neural_methods.registry import NETWORKS, Architecture
    from rppgkit.neural_methods.training import tasks

    losses = {"pearson": tasks.correlation, "mse": tasks.squared_error}
    if isinstance(loss, str) and loss not in losses:
        raise InputError(f"There is no loss '{loss}'. {offer_choices(loss, losses)}")
    task = tasks.Task(losses[loss] if isinstance(loss, str) else loss)
    recipe = Preprocess(data_types=tuple(data_types), label_type=label_type)
    return _decorator(NETWORKS, name, lambda network: Architecture(name, network, task, recipe))


def register_detector(name: str) -> Decorator:
    """A function from a uint8 RGB picture to a list of `Box`."""
    from rppgkit.dataset.faces.detectors import DETECTORS

    return _decorator(DETECTORS, name)


def register_metric(name: str, *, unit: str = "", higher_is_better: bool = False) -> Decorator:
    """A function from scored windows, which have the columns of windows.csv, to a `Score`."""
    from rppgkit.evaluation.metrics import METRICS, Metric

    return _decorator(METRICS, name, lambda function: Metric(function, unit, higher_is_better))


def register_protocol(protocol: "Protocol") -> None:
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
