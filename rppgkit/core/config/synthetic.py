"""The settings of synthetic video. Of two numbers in a list, each subject draws one between."""

from dataclasses import dataclass

from rppgkit.core.config.settings import (
    ABOVE_ZERO,
    LONG_ENOUGH,
    NOT_NEGATIVE,
    ZERO_TO_ONE,
    between,
    setting,
    settings_of,
)

MOTIONS = ("still", "sitting", "talking", "rotation", "exercise", "driven")
HEART_RATE = between(30, 240)
Range = tuple[float, ...]


@dataclass(frozen=True)
class Synthetic:
    subjects: int = setting(6, ABOVE_ZERO, about="The number of videos.")
    duration_s: float = setting(20.0, LONG_ENOUGH, about="The length of each video, in seconds.")
    seed: int = setting(100, NOT_NEGATIVE, about="The random seed of the generator.")
    size: tuple[int, ...] = setting(
        (320, 240),
        between(16, 4096),
        about="The resolution: width and height, or one number for a square.",
    )
    faces: str = setting(
        "",
        is_path=True,
        about="A portrait, or a folder of them. If empty, the built-in portraits are used.",
    )
    face_width: Range = setting(
        (0.4,), between(0.1, 1), about="The width of the face, as a fraction of the frame's height."
    )
    skin_tone: Range = setting(
        (0.6, 1.0),
        between(0.1, 1.3),
        about="The brightness of the skin, relative to the portrait's.",
    )
    variety: bool = setting(
        False,
        about="Vary the face, its position, the background, the white balance and the pulse's "
        "colour.",
    )
    rate_range_bpm: Range = setting(
        (50.0, 130.0), HEART_RATE, about="Heart rates are drawn uniformly from this range."
    )
    kde_rates_bpm: tuple[float, ...] = setting(
        (),
        HEART_RATE,
        about="If given, heart rates are drawn from a kernel density estimate of these rates "
        "instead.",
    )
    notch: Range = setting(
        (0.3,), between(0, 0.8), about="The relative amplitude of the BVP's second harmonic."
    )
    variability: Range = setting(
        (0.01,), between(0, 0.1), about="The relative drift of the heart rate over time."
    )
    pulse_noise: Range = setting(
        (0.05,), ZERO_TO_ONE, about="The amount of noise in the BVP itself."
    )
    pulse_depth: Range = setting(
        (0.006,),
        between(0, 0.2),
        about="The pulse's amplitude, as a fraction of the value of its strongest colour channel.",
    )
    channel_weights: tuple[float, ...] = setting(
        (0.33, 0.77, 0.53), ZERO_TO_ONE, about="The pulse's strength in red, green and blue."
    )
    motion: tuple[str, ...] = setting(
        ("still",),
        choices=MOTIONS,
        about="The kinds of head motion, which are spread evenly over the videos.",
    )
    motion_strength: Range = setting(
        (1.0,), between(0, 3), about="A factor that scales the head motion."
    )
    drivers: str = setting(
        "", is_path=True, about="A video, or a folder of them, for the motion `driven`."
    )
    spectrum: str = setting("rgb", choices=("rgb", "nir"), about="Colour, or near-infrared.")
    light: Range = setting((1.0,), between(0.05, 2), about="A factor that scales the brightness.")
    light_drift: Range = setting(
        (0.0,), between(0, 0.1), about="The relative drift of the lighting over time."
    )
    flicker: float = setting(
        0.0, ZERO_TO_ONE, about="The amplitude of a lamp that flickers at a plausible heart rate."
    )
    noise: Range = setting((3.0,), between(0, 50), about="The sensor's noise, in grey levels.")
    compression: Range = setting((0.0,), between(0, 51), about="H.264's CRF. 0 is lossless.")
    action_units: bool = setting(False, about="Draw twelve action units on the face, with labels.")
    preset: str = setting(
        "veryfast",
        choices=("veryfast", "medium"),
        is_late=True,
        about="x264's preset. FFmpeg's default is medium, which keeps more of a faint pulse.",
    )
    shake: Range = setting(
        (0.0,),
        between(0, 0.2),
        is_late=True,
        about="How far a hand-held camera shakes, in face widths. The light changes with it.",
    )
    frame_jitter: Range = setting(
        (0.0,),
        between(0, 0.5),
        is_late=True,
        about="How far the frames' true times deviate from their timestamps, in frames.",
    )
    grain_px: Range = setting(
        (0.0,),
        between(0, 3),
        is_late=True,
        about="The distance in pixels over which sensor noise is correlated.",
    )
    recoil: Range = setting(
        (0.0,),
        between(0, 0.01),
        is_late=True,
        about="How far the head moves with each beat, in face widths.",
    )
    real_skin: bool = setting(
        False,
        is_late=True,
        about="Give the neck and lips a pulse, and some faces a fringe, a beard or a glare.",
    )
    head: str = setting(
        "solid",
        choices=("solid", "flat"),
        is_late=True,
        about="A solid head turns in three dimensions. A flat one slides, as in the first release.",
    )

    @property
    def has_solid_heads(self) -> bool:
        """Whether any frame differs from the one that the first release drew."""
        return self.head == "solid" and (self.action_units or set(self.motion) != {"still"})

    def problem(self) -> tuple[str, str] | None:
        """A key whose value does not fit the others, and how."""
        lengths = {"SIZE": (1, 2), "CHANNEL_WEIGHTS": (3,)}
        for entry in settings_of(self):
            value = getattr(self, entry.attribute)
            if entry.key in ("KDE_RATES_BPM", "MOTION") or not isinstance(value, tuple):
                continue
            if len(value) not in (allowed := lengths.get(entry.key, (1, 2))):
                return entry.key, f"must have {' or '.join(map(str, allowed))} numbers."
            if entry.key not in lengths and value[0] > value[-1]:
                return entry.key, "must have the lower number first."
        if not self.motion:
            return "MOTION", f"is empty. Choose from: {', '.join(MOTIONS)}."
        if ("driven" in self.motion) != bool(self.drivers):
            return "DRIVERS", "and the MOTION 'driven' go together. Give both, or neither."
        if self.head == "flat" and (self.drivers or self.action_units):
            return "HEAD", "cannot be flat with a driving video or action units. Leave it out."
        if max(self.compression) and any(side % 2 for side in self.size):
            return "SIZE", "must be even for COMPRESSION, as H.264 demands."
        if not any(self.channel_weights):
            return "CHANNEL_WEIGHTS", "are all 0. For no pulse, set PULSE_DEPTH to 0."
        return None
