"""Pictures with masks of their skin, to train a skin network on."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from rppgkit.core.errors import InputError
from rppgkit.dataset.faces.face import Window, as_matrix
from rppgkit.dataset.faces.regions import CANVAS_WH, FACE_PX
from rppgkit.dataset.faces.regions.bare_skin import bare_skin_of
from rppgkit.dataset.faces.regions.parsing import CROP_WIDTHS
from rppgkit.dataset.faces.regions.picture_files import paired_masks
from rppgkit.dataset.synthesis.portraits import face_images, find_face, read_image

SIDE_PX = 64
# Pictures are kept with room around them to be turned and shifted in.
_ROOM = 1.25
_KEPT_PX = round(1.5 * _ROOM * SIDE_PX)


@dataclass(frozen=True)
class SkinPicture:
    """`rgba` has the mask as its fourth channel."""

    rgba: np.ndarray

    def view(self, random: np.random.Generator | None = None) -> np.ndarray:
        """As a parser is shown it. With `random`: moved, mirrored, in another tone and light."""
        spreads = np.array([10, 0.1, 3, 3, 0.35, 0.08, 0.08, 0.08])
        degrees, zoom, right, down, light, *tint = (
            random.normal(0, spreads) if random else 0 * spreads
        )
        middle = (_KEPT_PX - 1) / 2
        matrix = cv2.getRotationMatrix2D(
            (middle, middle), degrees, np.exp(zoom) * _ROOM * SIDE_PX / _KEPT_PX
        )
        matrix[:, 2] += np.array([right, down]) + (SIDE_PX - _KEPT_PX) / 2
        rgba = cv2.warpAffine(self.rgba, matrix, (SIDE_PX, SIDE_PX)).astype(np.float32)
        rgba[..., :3] = (rgba[..., :3] * np.exp(light + np.array(tint))).clip(0, 255)
        if random:
            rgba[..., :3] *= 1 - random.uniform(0, 0.5) * rgba[..., 3:] / 255
        return rgba[:, ::-1] if random and random.random() < 0.5 else rgba


def read_skin_pictures(images: Path, masks: Path | None) -> dict[Path, SkinPicture]:
    """A mask has its picture's name, and is white on skin. Without any, the region `skin` is it."""
    mask_paths = face_images(masks, "mask") if masks else []
    taken = {path.resolve() for path in mask_paths}
    paths = [path for path in face_images(images) if path.resolve() not in taken]
    if not paths:
        raise InputError(f"{images}: it has only masks. Give the folder of the pictures.")
    pairs = paired_masks(paths, mask_paths, masks) if masks else {}
    pictures = {path: _read(path, pairs.get(path)) for path in paths}
    if not any(picture.rgba[..., 3].any() for picture in pictures.values()):
        raise InputError(f"{masks or images}: no mask shows any skin. Make them white on skin.")
    return pictures


def _read(path: Path, mask_path: Path | None) -> SkinPicture:
    image = read_image(path)
    face, size_wh = find_face(image), image.shape[1::-1]
    if mask_path:
        mask = read_image(mask_path).max(axis=2)
        if mask.shape != image.shape[:2]:
            raise InputError(
                f"{mask_path}: it is not of its picture's size, {size_wh}. Draw it again."
            )
        mask = mask > mask.max() / 2
    elif face and face.has_mesh and (window := Window.around(face, image)):
        view = window.cut(image)
        canvas = view.upright(view.levels_HWC, face, CANVAS_WH, FACE_PX)
        step = face.across / FACE_PX
        mask = cv2.warpAffine(
            bare_skin_of(face, canvas).astype(np.uint8),
            as_matrix(step, face.centre - step * complex(*CANVAS_WH) / 2),
            size_wh,
        )
    else:
        raise InputError(
            f"{path}: the face mesh finds no face to draw a mask of. Remove it, or give --masks."
        )
    # A face is framed as the region `parsing` frames it. Any other picture is taken whole.
    centre, across = (
        (face.centre, _ROOM * CROP_WIDTHS * face.across)
        if face
        else (complex(*size_wh) / 2, max(size_wh))
    )
    rgba = np.dstack([image, 255 * mask.astype(np.uint8)])
    if abs(across) > 2 * _KEPT_PX:  # against aliasing
        rgba = cv2.blur(rgba, (round(abs(across) / _KEPT_PX),) * 2)
    matrix = as_matrix(across / _KEPT_PX, centre - across * (0.5 + 0.5j))
    return SkinPicture(
        cv2.warpAffine(rgba, matrix, (_KEPT_PX,) * 2, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    )
