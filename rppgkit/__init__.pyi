# The public API. __init__.py reads this file, and loads each name on first use.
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
from .estimation.meter import estimate as estimate
from .estimation.result import Estimate as Estimate
from .estimation.signals import estimate_traces as estimate_traces, read_pulse as read_pulse
from .evaluation.comparison.report import Comparison as Comparison
from .evaluation.metrics import Score as Score
from .evaluation.protocols import Protocol as Protocol
from .experiment.clips import clip_dataset as clip_dataset
from .experiment.runner import run as run
from .experiment.synthetic_data import synth as synth
from .inspection.head_motion import motion as motion
from .inspection.recordings import Inspection as Inspection, inspect as inspect
from .learning.learner import learn as learn
from .live.stream import Reading as Reading, Stream as Stream
from .neural_methods.factory import create_loss as create_loss, create_network as create_network
from .neural_methods.models.network import ClipShape as ClipShape, Network as Network
from .neural_methods.weights.checkpoint import TrainedModel as TrainedModel
from .neural_methods.weights.loading import load_model as load_model
from .registration import (
    register_detector as register_detector,
    register_filter as register_filter,
    register_method as register_method,
    register_metric as register_metric,
    register_network as register_network,
    register_protocol as register_protocol,
    register_reader as register_reader,
)
from .runs.comparison import compare as compare
from .runs.record import Run as Run, load_run as load_run
from .runs.scoring import evaluate as evaluate, score as score
from .runs.sweep_record import Sweep as Sweep
from .studies.deepfakes import fit_deepfake as fit_deepfake, score_deepfake as score_deepfake
from .studies.reidentification import reidentify as reidentify
from .sweeps.running import sweep as sweep
from .unsupervised_methods.traces import ColourTraces as ColourTraces
