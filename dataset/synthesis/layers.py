"""The pictures that a synthetic frame is the sum of, each with its weight in every frame."""

from dataclasses import dataclass

import cv2
import numpy as np

from rppgkit.dataset.synthesis.motion import Movement, waver
from rppgkit.dataset.synthesis.portraits import Picture

# A picture, (height, width, channels), and its weight over time.
Layer = tuple[np.ndarray, np.ndarray]

# Melanin takes more of the shorter waves.
_TONE_POWERS = np.array([0.82, 1.0, 1.1], np.float32)
# Near-infrared sees skin much as red does, and far less of its pulse.
_INFRARED_MIX, _INFRARED_PULSE = np.array([[0.75], [0.25], [0.0]], np.float32), 0.4
# Centres and half-axes, in face widths.
_FACE, _HEAD = (0.08j, 0.56 + 0.72j), (0j, 0.75 + 0.95j)
_EYES, _MOUTH = ((-0.23 - 0.21j, 0.1 + 0.045j), (0.23 - 0.21j, 0.1 + 0.045j)), (0.24j, 0.17 + 0.05j)


@dataclass(frozen=True)
class Look:
    """`pulse_depth` is the share by which the pulse changes its strongest channel.

    `light_rgb` scales the picture. With `has_variety`, the room and the pulse's map are blotchy.
    The default weights are how blood darkens red, green and blue (de Haan and van Leest 2014).
    """

    pulse_depth: float = 0.006
    channel_weights: tuple[float, ...] = (0.33, 0.77, 0.53)
    skin_tone: float = 1.0
    light_rgb: tuple[float, ...] = (1.0, 1.0, 1.0)
    is_infrared: bool = False
    has_variety: bool = False


def still_layers(
    picture: Picture,
    look: Look,
    pulse: np.ndarray,
    light_drift: float,
    times_s: np.ndarray,
    random: np.random.Generator,
) -> list[Layer]:
    """The first is the picture itself."""
    still, blood = picture.levels_HWC, picture.blood_HW[..., None]
    head = ellipse(picture, *_HEAD)
    weights = np.array(look.channel_weights) / max(look.channel_weights)
    if look.has_variety:
        colours = np.dstack([blotches(picture, random) for _ in "rgb"])
        still = still * (1 + (1 - head) * (0.3 * colours + 0.4 * blotches(picture, random)))
        blood = blood * (1 + 0.6 * blotches(picture, random))
    if look.is_infrared:
        still, weights = look.light_rgb[0] * still @ _INFRARED_MIX, np.array([_INFRARED_PULSE])
    else:
        darkening = ellipse(picture, *_FACE) * (look.skin_tone**_TONE_POWERS - 1)
        still = still * (1 + darkening) * look.light_rgb
    layers = [(still, np.ones_like(pulse)), (-look.pulse_depth * weights * blood * still, pulse)]
    if light_drift:  # a screen that lights the head, and a white balance that wanders
        tints = random.uniform(0.7, 1.3, len(weights)), random.uniform(-1, 1, len(weights))
        layers += [
            (light_drift / 3 * tints[0] * head * still, waver(random, times_s, 0.2, order=1)),
            (light_drift / 4 * tints[1] * still, waver(random, times_s, 0.1)),
        ]
    return layers


def flat_head_layers(picture: Picture, still: np.ndarray, movement: Movement) -> list[Layer]:
    """What a flat warp cannot show: shade and shine that follow the head, and an open mouth."""
    places = picture.places_HW[..., None]
    skin = ellipse(picture, *_FACE) * still
    shine = (
        0.3 * skin.max() * np.exp(-16 * (places.real - 0.1) ** 2 - 36 * (places.imag + 0.35) ** 2)
    )
    return [
        (0.8 * places.real * skin, movement.turn_rad),
        (0.8 * (places.imag + 0.15) * skin, movement.nod_rad),
        (shine * np.ones(still.shape[2]), movement.turn_rad + movement.nod_rad),
        (-0.5 * ellipse(picture, *_MOUTH) * still, movement.talk),
    ]


def lively_layers(
    picture: Picture,
    still: np.ndarray,
    strength: float,
    times_s: np.ndarray,
    random: np.random.Generator,
) -> list[Layer]:
    """Blinks, and then the shadows of expressions."""
    skin = ellipse(picture, *_FACE) * still
    lids = (
        cv2.GaussianBlur(still, (0, 0), 0.08 * picture.face.width_px).reshape(still.shape) - still
    )
    starts = random.uniform(size=len(times_s)) < 0.3 * np.ptp(times_s) / len(times_s)
    blinks = np.convolve(starts, np.hanning(8), "same").clip(0, 1)
    return [
        (sum(ellipse(picture, *eye) for eye in _EYES) * lids, blinks),
        *(
            (0.008 * strength * blotches(picture, random) * skin, waver(random, times_s, 0.8))
            for _ in range(2)
        ),
    ]


def ellipse(picture: Picture, centre: complex, radii: complex) -> np.ndarray:
    """With a soft edge, (height, width, 1)."""
    offsets = picture.places_HW[..., None] - centre
    return (4 * (1.1 - np.hypot(offsets.real / radii.real, offsets.imag / radii.imag))).clip(0, 1)


def blotches(picture: Picture, random: np.random.Generator) -> np.ndarray:
    """From -1 to 1, about a fifth of the face across."""
    height, width = picture.places_HW.shape
    counts = [max(2, round(5 * side / picture.face.width_px)) for side in (height, width)]
    return cv2.resize(random.uniform(-1, 1, counts), (width, height))[..., None]
