# The public API. __init__.py reads this file, and loads each name on first use.
from .comparing import compare as compare
from .core import __version__ as __version__
from .core.errors import (
    ConfigError as ConfigError,
    DiskFullError as DiskFullError,
    InputError as InputError,
    RecordingError as RecordingError,
    RppgError as RppgError,
)
from .core.plugins import load_plugins as load_plugins
from .dataset.faces.detectors import Box as Box
from .dataset.recording import Recording as Recording, Reference as Reference, sampled as sampled
from .dataset.video import open_frames as open_frames
from .deepfakes import fit_deepfake as fit_deepfake, score_deepfake as score_deepfake
from .estimate_result import Estimate as Estimate
from .estimation import estimate as estimate
from .evaluation.comparison.report import Comparison as Comparison
from .evaluation.metrics import Score as Score
from .evaluation.protocols import Protocol as Protocol
from .experiment import run as run
from .extending import (
    register_detector as register_detector,
    register_filter as register_filter,
    register_method as register_method,
    register_metric as register_metric,
    register_network as register_network,
    register_protocol as register_protocol,
    register_reader as register_reader,
)
from .inspection import Inspection as Inspection, inspect as inspect
from .motion_survey import motion as motion
from .neural_methods.models.network import ClipShape as ClipShape, Network as Network
from .neural_methods.weights.checkpoint import (
    TrainedModel as TrainedModel,
    load_model as load_model,
)
from .reidentifying import reidentify as reidentify
from .rescoring import evaluate as evaluate
from .runs import Run as Run, load_run as load_run
from .streaming import Reading as Reading, Stream as Stream
from .sweeps.record import Sweep as Sweep
from .sweeps.running import sweep as sweep
from .synthesis.making import synth as synth
from .unsupervised_methods.traces import ColourTraces as ColourTraces
