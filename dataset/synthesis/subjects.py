"""Drawing each synthetic subject from the settings."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rppgkit.core.config.synthetic import HEART_RATE, Range, Synthetic
from rppgkit.dataset.synthesis.body import Body
from rppgkit.dataset.synthesis.camera import Camera
from rppgkit.dataset.synthesis.face_video import FaceVideo
from rppgkit.dataset.synthesis.layers import Look
from rppgkit.dataset.synthesis.motion import Motion
from rppgkit.dataset.synthesis.portraits import BUILT_IN, Portrait, face_images
from rppgkit.dataset.synthesis.pulse import Pulse
from rppgkit.dataset.video.container import videos_in

_BREATHS_PER_MINUTE = (10.0, 24.0)
_NARROWEST_KERNEL_BPM = 1.0


def draw_subjects(settings: Synthetic, fps: float) -> list[FaceVideo]:
    """A subject follows from the seed and its number, so a larger set begins with a smaller one."""
    built_in = list(BUILT_IN)[: len(BUILT_IN) if settings.variety else 1]
    sources = list(map(str, face_images(Path(settings.faces)))) if settings.faces else built_in
    return [
        _draw(settings, fps, sources[(number - 1) % len(sources)], number)
        for number in range(1, settings.subjects + 1)
    ]


def draw_rate_bpm(settings: Synthetic, random: np.random.Generator) -> float:
    """Uniformly, or from a Gaussian kernel density with Scott's bandwidth."""
    if not (rates_bpm := settings.kde_rates_bpm):
        return random.uniform(settings.rate_range_bpm[0], settings.rate_range_bpm[-1])
    spread_bpm = np.std(rates_bpm, ddof=1) if len(rates_bpm) > 1 else 0.0
    kernel_bpm = max(spread_bpm * len(rates_bpm) ** -0.2, _NARROWEST_KERNEL_BPM)
    while not HEART_RATE.allows(rate_bpm := random.normal(random.choice(rates_bpm), kernel_bpm)):
        pass
    return rate_bpm


def draw_motion(settings: Synthetic, number: int, random: np.random.Generator) -> Motion:
    """The kinds come round evenly, in an order that does not follow that of the faces."""
    turn, place = divmod(number - 1, len(settings.motion))
    kind = str(np.random.default_rng([settings.seed, turn, 2]).permutation(settings.motion)[place])
    drivers: Sequence[Path] = videos_in(Path(settings.drivers)) if kind == "driven" else ()
    driver = str(drivers[int(random.integers(len(drivers)))]) if drivers else ""
    strength = _between(settings.motion_strength, random)
    return Motion(kind, strength, driver, (number - 1) * bool(driver), settings.head == "flat")


def _between(limits: Range, random: np.random.Generator) -> float:
    return random.uniform(limits[0], limits[-1])


def _draw(settings: Synthetic, fps: float, source: str, number: int) -> FaceVideo:
    random = np.random.default_rng([settings.seed, number])

    def draw(limits: Range) -> float:
        return _between(limits, random)

    def varied(spread: float, count: int) -> np.ndarray:
        return settings.variety * random.normal(0, spread, count)

    hr_bpm, phase, breaths = (
        draw_rate_bpm(settings, random),
        random.uniform(),
        draw(_BREATHS_PER_MINUTE),
    )
    skin_tone, seed = draw(settings.skin_tone), int(random.integers(2**32))
    shape = [
        draw(limits) for limits in (settings.notch, settings.variability, settings.pulse_noise)
    ]
    swing_bpm = float(2 * np.exp(varied(0.4, 1)[0]))
    right, down, side = varied(0.04, 3).tolist()
    return FaceVideo(
        Pulse(hr_bpm, phase, swing_bpm, breaths, shape[0], shape[1], shape[2], seed),
        settings.duration_s,
        fps,
        (settings.size[0], settings.size[-1]),
        Portrait(source, draw(settings.face_width), side > 0, (right, down)),
        Look(
            draw(settings.pulse_depth),
            tuple((settings.channel_weights * np.exp(varied(0.12, 3))).tolist()),
            skin_tone,
            tuple((draw(settings.light) * np.exp(varied(0.08, 3))).tolist()),
            settings.spectrum == "nir",
            settings.variety,
        ),
        draw_motion(settings, number, random),
        draw(settings.light_drift),
        settings.flicker,
        draw(settings.noise),
        draw(settings.compression),
        settings.action_units,
        seed,
        Camera(
            draw(settings.shake),
            draw(settings.frame_jitter),
            draw(settings.grain_px),
            settings.preset,
        ),
        Body(draw(settings.recoil), settings.real_skin),
    )
