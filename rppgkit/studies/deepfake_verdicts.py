"""When the classifier's score may be believed, and why not otherwise."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rppgkit.core.names import counted

REAL, FAKE, CANNOT_TELL = "real", "fake", "cannot tell"

# A sensor's noise has a whiteness of 1. Below this, H.264 takes a faint pulse from synthetic video.
_LEAST_WHITENESS = 0.6
# Two videos are alike if no condition differs by more than this factor.
_ALIKE = 2.0
# In per cent of the face's width. A head that moves less does not disturb the patches.
_STILL_PERCENT = 1.0
_LEAST_PEERS = 2
# Genuine videos can show that a pulse survives where the video's own tests doubt it. That takes
# this many, each with at least this share of its noise.
_LEAST_WITNESSES, _WITNESS_NOISE = 5, 0.8
_MOST_MISJUDGED_SHARE = 0.1

_TOO_POOR = "The video is too poor to show a pulse."
_REMEDY = f"or fit the classifier on {_LEAST_WITNESSES} or more genuine videos like it."
_SMOOTHED = (
    f"{_TOO_POOR} Compression or denoising has smoothed its noise, or motion outweighs that noise, "
    f"so a pulse may have been lost. Give the original recording, {_REMEDY}"
)
_DROWNED = (
    f"{_TOO_POOR} A faint pulse that is added to it as a test is lost in the noise. Give a longer, "
    f"brighter or stiller video, {_REMEDY}"
)
_CONFLICTS = {
    True: "The score says fake, but the face as a whole shows a clear pulse.",
    False: "The score says real, but the face as a whole shows no clear pulse.",
}


class Conditions(NamedTuple):
    """How a video was recorded, whether or not it has a pulse.

    `noise_percent` is the noise in a patch's colour within the pulse's band. `whiteness` is the
    noise's amplitude above that band over that within it. `motion_percent` is the head's motion
    within the band, in face widths. `duration_s` is that of the longest stretch with the face.
    """

    noise_percent: float
    whiteness: float
    motion_percent: float
    duration_s: float

    def differences(self, other: "Conditions") -> list[str]:
        """The ways in which this video is unlike the other. Being longer does no harm."""
        motion, others_motion = (max(v.motion_percent, _STILL_PERCENT) for v in (self, other))
        pairs = {
            "is noisier": (self.noise_percent, other.noise_percent),
            "is less noisy": (other.noise_percent, self.noise_percent),
            "has whiter noise": (self.whiteness, other.whiteness),
            "has smoother noise": (other.whiteness, self.whiteness),
            "has more motion": (motion, others_motion),
            "has less motion": (others_motion, motion),
            "is shorter": (other.duration_s, self.duration_s),
        }
        return [words for words, (more, less) in pairs.items() if more > _ALIKE * less]


@dataclass(frozen=True)
class Evidence:
    """`fault` is what rules out any verdict, such as a flickering lamp, or else empty."""

    features: tuple[float, ...]
    conditions: Conditions
    has_pulse: bool
    could_show_pulse: bool
    fault: str = ""

    def looks_fake(self, score: float) -> bool:
        return score > 0 and not self.has_pulse


@dataclass(frozen=True)
class GenuineVideo:
    """One of those that a classifier was fitted on."""

    conditions: Conditions
    looks_fake: bool


def verdict_on(
    evidence: Evidence, score: float, genuine: Sequence[GenuineVideo]
) -> tuple[str, str | None]:
    """The verdict, and the reason if it cannot tell. An old classifier has no `genuine` videos."""
    conditions = evidence.conditions
    peers = [video for video in genuine if not conditions.differences(video.conditions)]
    if evidence.fault:
        return CANNOT_TELL, f"{_TOO_POOR} {evidence.fault}"
    if not evidence.has_pulse and (reason := _why_too_poor(evidence, peers)):
        return CANNOT_TELL, reason
    if len(peers) < min(_LEAST_PEERS, len(genuine)):
        return CANNOT_TELL, _how_unlike(conditions, genuine)
    if evidence.has_pulse == (score > 0):
        return CANNOT_TELL, _CONFLICTS[evidence.has_pulse]
    return REAL if evidence.has_pulse else FAKE, None


def _why_too_poor(evidence: Evidence, peers: Sequence[GenuineVideo]) -> str:
    """Why it would mean nothing that no pulse is seen. Empty where it does mean something."""
    n_misjudged = sum(video.looks_fake for video in peers)
    if n_misjudged > _MOST_MISJUDGED_SHARE * len(peers):
        return (
            f"{_TOO_POOR} Of {counted(len(peers), 'genuine video')} like it that the classifier "
            f"was fitted on, {n_misjudged} would pass for fake."
        )
    least_noise = _WITNESS_NOISE * evidence.conditions.noise_percent
    if sum(video.conditions.noise_percent >= least_noise for video in peers) >= _LEAST_WITNESSES:
        return ""
    if not evidence.could_show_pulse:
        return _DROWNED
    return _SMOOTHED if evidence.conditions.whiteness < _LEAST_WHITENESS else ""


def _how_unlike(conditions: Conditions, genuine: Sequence[GenuineVideo]) -> str:
    differences = (conditions.differences(video.conditions) for video in genuine)
    nearest = min(filter(None, differences), key=len)
    return (
        "The video is unlike the genuine ones that the classifier was fitted on: it "
        f"{' and '.join(nearest)}. Fit the classifier on videos like it."
    )
