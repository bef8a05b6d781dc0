"""A portrait in four skin tones, with spectacles, a beard or a fringe drawn on it.

A place is x + iy in face widths from the middle of the face.
"""

from functools import cache

import cv2
import numpy as np
from skimage import data

SIZE_WH = (192, 208)
# The colour of the cheeks.
TONES = {
    "light": (228, 190, 168),
    "medium": (190, 142, 105),
    "brown": (132, 90, 62),
    "dark": (80, 54, 42),
}
_CENTRE, _ACROSS = 96.8 + 106.7j, 95.7 + 5.2j
_ROWS, _COLUMNS = np.mgrid[: SIZE_WH[1], : SIZE_WH[0]] + 0.5
_PLACES = (_COLUMNS + 1j * _ROWS - _CENTRE) / _ACROSS
_FINER = 4


def _within(places, centre, radii):
    """Under 1 inside that ellipse."""
    return np.hypot((places - centre).real / radii.real, (places - centre).imag / radii.imag)


@cache
def bare_portrait():
    """Her own fringe is painted over, so that all of the forehead is skin."""
    picture = data.astronaut()[16:224, 128:320].astype(np.float32)
    forehead = np.median(picture[_within(_PLACES, -0.34j, 0.2 + 0.03j) < 1], axis=0)
    above_brows = ((-0.33 - _PLACES.imag) / 0.04).clip(0, 1)
    paint = (12 * (1 - _within(_PLACES, -0.2j, 0.52 + 0.47j))).clip(0, 1) * above_brows
    shaded = forehead * (1 - 0.8 * _PLACES.real[..., None] ** 2)
    return picture + paint[..., None] * (shaded - picture)


def _toned(tone):
    """The skin's shine is as bright in every tone, so it stands out more on dark skin."""
    picture = bare_portrait()
    cheeks = np.median(picture[_within(_PLACES, 0.03j, 0.35 + 0.06j) < 1], axis=0)
    shine = (picture.min(axis=2, keepdims=True) - cheeks.min() - 15).clip(0)
    head = (8 * (1.1 - _within(_PLACES, 0, 0.56 + 0.72j))).clip(0, 1)[..., None]
    return picture + head * ((picture - shine) * TONES[tone] / cheeks + 0.6 * shine - picture)


def _stroke(layer, places, rgb, width=0.0):
    """Filled, without a width."""
    points = (_CENTRE + _ACROSS * np.asarray(places)) * _FINER
    points = [np.rint([points.real, points.imag]).T.astype(np.int32)]
    colour = (*np.clip(rgb, 0, 255).tolist(), 255)
    if width:
        cv2.polylines(layer, points, False, colour, round(width * abs(_ACROSS) * _FINER))
    else:
        cv2.fillPoly(layer, points, colour)


def _spectacles(layer, random, rgb, width, lens_rgb=None):
    turn, height = np.linspace(0, 2 * np.pi, 60), random.uniform(0.12, 0.15)
    squareness, level = random.uniform(0.6, 1), -1j * random.uniform(0.13, 0.16)
    x, y = (np.sign(a) * abs(a) ** squareness for a in (np.cos(turn), np.sin(turn)))
    for side in (-1, 1):
        rim = 0.23 * side + level + 0.18 * x + 1j * height * y
        if lens_rgb:
            _stroke(layer, rim, lens_rgb)
        _stroke(layer, rim, rgb, width)
        _stroke(layer, side * np.array([0.41, 0.52]) + level - 0.04j, rgb, width)
    _stroke(layer, np.array([-0.06, -0.02j, 0.06]) + level - 0.03j, rgb, width)


def _hair(layer, random, rgb, roots, length, stray):
    """Strands that hang from `roots`. Each has its own shade, and so has each lock."""
    locks = cv2.resize(random.normal(0, 0.15, (12, 60)), SIZE_WH, interpolation=cv2.INTER_CUBIC)
    for root in roots:
        pixel = _CENTRE + _ACROSS * root
        shade = np.exp(random.normal(0, 0.25) + locks[int(pixel.imag), int(pixel.real)])
        fall = 1j * length * random.uniform(0.7, 1) * np.exp(1j * random.normal(-root.real, stray))
        _stroke(layer, [root, root + fall], shade * np.array(rgb), 0.006)


def _beard(layer, random, rgb):
    roots = random.uniform(-0.5, 0.5, 14000) + 1j * random.uniform(-0.05, 0.62, 14000)
    is_below_cheeks = roots.imag > random.uniform(0.15, 0.2) - 3 * roots.real**4
    is_on_jaw = _within(roots, 0, 0.5 + 0.62j) < 1
    is_off_lips = _within(roots, 0.27j, 0.22 + 0.09j) > 1
    _hair(layer, random, rgb, roots[is_below_cheeks & is_on_jaw & is_off_lips], 0.05, 0.4)


def _fringe(layer, random, rgb):
    roots = random.uniform(-0.42, 0.42, 2000) + 1j * random.uniform(-0.75, -0.55, 2000)
    _hair(layer, random, rgb, roots, random.uniform(0.22, 0.3), 0.1)


OCCLUDERS = {
    "nothing": (lambda layer, random: None,),
    "dark frames": (_spectacles, (28, 24, 24), 0.035),
    "metal frames": (_spectacles, (165, 165, 170), 0.013),
    "sunglasses": (_spectacles, (28, 24, 24), 0.03, (30, 32, 36)),
    "dark beard": (_beard, (36, 29, 26)),
    "grey beard": (_beard, (155, 152, 148)),
    "brown beard": (_beard, (100, 70, 48)),
    "black fringe": (_fringe, (26, 23, 23)),
    "blond fringe": (_fringe, (200, 168, 112)),
    "brown fringe": (_fringe, (100, 70, 48)),
}


def occluded(name, tone, seed=0):
    """The picture in float32, lit from one side, and where the occluder covers half a pixel."""
    random = np.random.default_rng(seed)
    layer = np.zeros((_FINER * SIZE_WH[1], _FINER * SIZE_WH[0], 4), np.uint8)
    draw, *looks = OCCLUDERS[name]
    draw(layer, random, *looks)
    layer = cv2.resize(layer, SIZE_WH, interpolation=cv2.INTER_AREA).astype(np.float32)
    cover = layer[..., 3:] / 255
    light = np.exp(random.uniform(-0.3, 0.3) * np.tanh(4 * _PLACES.real[..., None]))
    light = light / light.max() * random.uniform(0.93, 1.07, 3)
    picture = (_toned(tone) * (1 - cover) + layer[..., :3]) * light
    return cv2.GaussianBlur(picture.astype(np.float32), (0, 0), 0.5), cover[..., 0] >= 0.5


def filmed(picture, seed=0):
    """With a sensor's noise, and compressed."""
    noisy = picture + np.random.default_rng(seed).normal(0, 2, picture.shape)
    bgr = noisy.clip(0, 255).astype(np.uint8)[..., ::-1]
    packed = cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, 90])[1]
    return cv2.cvtColor(cv2.imdecode(packed, cv2.IMREAD_COLOR), cv2.COLOR_BGR2RGB)
