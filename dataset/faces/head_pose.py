"""How a head turns and a face moves: from the face mesh, or from a table of OpenFace's."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy

from rppgkit.core.errors import MissingExtraError, RecordingError
from rppgkit.core.files.table_reader import plain_name, read_table
from rppgkit.dataset.faces import landmarks, mediapipe_models
from rppgkit.dataset.faces.crops import frame_clock_s
from rppgkit.dataset.faces.face import as_points
from rppgkit.dataset.faces.finders import fit_solid
from rppgkit.dataset.faces.static_boxes import no_face_error
from rppgkit.dataset.faces.tracker import FaceFollower
from rppgkit.dataset.video import FrameSource

TrueTimes = Callable[[np.ndarray], np.ndarray]

ANGLES = ("yaw_deg", "pitch_deg", "roll_deg")
MEASURES = (
    "yaw_sd_deg",
    "pitch_sd_deg",
    "roll_sd_deg",
    "turning_deg_per_s",
    "facial_movement_percent",
    "action_unit_sd",
)
# Turning is measured over steps of this length, so that frame rate and jitter do not decide it.
_STEP_S = 0.2
_LOOK_EVERY_S = 0.06
_BROW, _CHIN, _SIDES = 10, landmarks.CHIN, landmarks.SIDES
_OPENFACE = ("timestamp", "pose_ry", "pose_rx", "pose_rz")


@dataclass(frozen=True)
class HeadMotion:
    """The moments that show the face. `angles_T3` has `ANGLES`, each 0 for a face from the front.

    `facial_T` is how far the face's points lie from their usual places on the head, in per cent of
    its width. OpenFace gives `units_TK` instead, the strengths of its action units.
    """

    times_s: np.ndarray
    angles_T3: np.ndarray
    share_seen: float
    facial_T: np.ndarray | None = None
    units_TK: np.ndarray | None = None

    def measures(self) -> dict[str, float | None]:
        clock_s = np.arange(self.times_s[0], self.times_s[-1], _STEP_S)
        steps_3T = np.diff([np.interp(clock_s, self.times_s, own) for own in self.angles_T3.T])
        figures = [
            *self.angles_T3.std(axis=0).tolist(),
            float(np.linalg.norm(steps_3T, axis=0).mean() / _STEP_S) if steps_3T.size else None,
            None if self.facial_T is None else float(self.facial_T.mean()),
            None if self.units_TK is None else float(self.units_TK.std(axis=0).mean()),
        ]
        return dict(zip(MEASURES, figures, strict=True))


@dataclass(frozen=True)
class HeadTrack:
    """The mesh at the moments that show the face, which count from the video's first frame.

    `axes_T33` is the head's rotation. `shapes_TN3` has the points without it, in face widths.
    `ears_T` is the place between the ears, as x + iy.
    """

    times_s: np.ndarray
    axes_T33: np.ndarray
    shapes_TN3: np.ndarray
    ears_T: np.ndarray
    widths_px: np.ndarray
    share_seen: float


def motion_in(source: FrameSource, true_times: TrueTimes | None = None) -> HeadMotion:
    if why := mediapipe_models.why_missing():
        raise MissingExtraError(f"Head motion needs the face mesh. {why}")
    track = follow_head(source, true_times)
    if track is None:
        raise no_face_error(source)
    turns = scipy.spatial.transform.Rotation.from_matrix(track.axes_T33)
    angles_T3 = turns.as_euler("XYZ", degrees=True)[:, [1, 0, 2]]
    moves_TN3 = track.shapes_TN3 - np.median(track.shapes_TN3, axis=0)
    facial_T = 100 * np.sqrt((moves_TN3**2).sum(axis=2).mean(axis=1))
    return HeadMotion(track.times_s, angles_T3, track.share_seen, facial_T)


def follow_head(
    source: FrameSource, true_times: TrueTimes | None = None, longest_s: float = np.inf
) -> HeadTrack | None:
    """For `longest_s` from the first sight of the face. None if it is not seen twice."""
    follower, looked_s, n_looks = FaceFollower("MediaPipe"), -np.inf, 0
    stamps_s: list[float] = []
    seen, solids = [], []
    for index, frame in enumerate(source.frames()):
        stamps_s.append(frame.time_s)
        if frame.time_s - looked_s >= _LOOK_EVERY_S:
            looked_s, n_looks = frame.time_s, n_looks + 1
            sighting = follower.follow(frame.time_s, frame.rgb())
            if sighting and (solid_N3 := fit_solid(sighting.view, sighting.face)) is not None:
                seen.append(index)
                solids.append(solid_N3.astype(np.float32))
        if seen and frame.time_s - stamps_s[seen[0]] > longest_s:
            break
    if len(seen) < 2:
        return None
    times_s = frame_clock_s(source, stamps_s)
    times_s = true_times(times_s) if true_times else times_s
    solids_TN3 = np.array(solids)
    ears_T = as_points(solids_TN3[:, _SIDES].mean(axis=1))
    solids_TN3 -= solids_TN3.mean(axis=1, keepdims=True)
    axes_T33 = head_axes(solids_TN3)
    radii_px = np.linalg.norm(solids_TN3, axis=2).mean(axis=1)
    shapes_TN3 = solids_TN3 @ axes_T33 / radii_px[:, None, None]
    usual_N3 = np.median(shapes_TN3, axis=0)
    width = np.linalg.norm(usual_N3[_SIDES[1]] - usual_N3[_SIDES[0]])
    return HeadTrack(
        times_s[seen] - times_s[0],
        axes_T33,
        shapes_TN3 / width,
        ears_T,
        radii_px * width,
        len(seen) / n_looks,
    )


def head_axes(solids_TN3: np.ndarray) -> np.ndarray:
    """As columns: to the picture's right, down and away, for a face from the front."""
    eyes = [solids_TN3[:, eye].mean(axis=1) for eye in (landmarks.LEFT_EYE, landmarks.RIGHT_EYE)]
    right = eyes[1] - eyes[0] + solids_TN3[:, _SIDES[1]] - solids_TN3[:, _SIDES[0]]
    away = np.cross(right, solids_TN3[:, _CHIN] - solids_TN3[:, _BROW])
    axes_T33 = np.stack([right, np.cross(away, right), away], axis=2)
    return axes_T33 / np.linalg.norm(axes_T33, axis=1, keepdims=True)


def read_openface(path: Path) -> HeadMotion:
    """Rows in which OpenFace lost the face are left out, as are those of any further face."""
    wanted = "OpenFace's timestamp, pose_Rx, pose_Ry and pose_Rz"
    table = read_table(path, lambda name: name in _OPENFACE, wanted)
    columns = {name: table.column(re.compile(name)) for name in (*_OPENFACE, "success", "face_id")}
    numbers = {name: table.numbers(at) for name, at in columns.items() if at is not None}
    if lacking := [name for name in _OPENFACE if name not in numbers]:
        raise RecordingError(
            f"{path}: there is no column {lacking[0]}. Give {wanted}, from its option -pose."
        )
    of_units = [
        at for at, name in enumerate(table.headings) if re.fullmatch(r"au\d+_r", plain_name(name))
    ]
    values_TK = np.column_stack(
        [*(numbers[name] for name in _OPENFACE), *map(table.numbers, of_units)]
    )
    ids = numbers.get("face_id", np.zeros(len(values_TK)))
    is_ours = ids == np.nanmin(ids)
    kept_TK = values_TK[
        is_ours & (numbers.get("success", 1) == 1) & np.isfinite(values_TK).all(axis=1)
    ]
    if len(kept_TK) < 2:
        raise RecordingError(
            f"{path}: it has no two rows with a face. Run OpenFace on the video again."
        )
    if abs(kept_TK[:, 1:4]).max() > 2 * np.pi:
        raise RecordingError(
            f"{path}: its poses are not in radians, as OpenFace's are. Give the file as it wrote "
            "it."
        )
    kept_TK = kept_TK[kept_TK[:, 0].argsort()]
    units_TK = kept_TK[:, 4:] if of_units else None
    return HeadMotion(
        kept_TK[:, 0], np.degrees(kept_TK[:, 1:4]), len(kept_TK) / is_ours.sum(), units_TK=units_TK
    )
