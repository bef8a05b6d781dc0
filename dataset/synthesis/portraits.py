"""The photograph behind a synthetic video, framed, and where its skin and its pulse are."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np

from rppgkit.core.errors import InputError, RecordingError
from rppgkit.core.names import natural_key
from rppgkit.dataset.faces.face import Face, Window, as_matrix
from rppgkit.dataset.faces.finders import face_logit, finder_for
from rppgkit.dataset.faces.regions import CANVAS_WH, FACE_PX
from rppgkit.dataset.faces.regions.shapes import hull_of
from rppgkit.dataset.synthesis.meshes import fitted_mesh, stored_mesh
from rppgkit.dataset.video.image_folder import decode_rgb, is_image
from rppgkit.dataset.video.images import eight_bit

ATTENTION_ENDING = "_attention"
# Public-domain photographs that come with scikit-image and Matplotlib, and each face's centre and
# width. They need no detector, so the frames are the same on every machine.
BUILT_IN = {"astronaut": (224.8 + 122.7j, 95.7 + 5.2j), "hopper": (266.5 + 227.5j, 188.7 - 8.7j)}
# The pulse is strongest on the cheeks and the forehead: centres and radii in face widths.
_STRONG = ((-0.27 + 0.05j, 0.17), (0.27 + 0.05j, 0.17), (-0.42j, 0.24))
_ELSEWHERE = 0.5
_MOST_TILT_RAD = np.radians(45)
_LIES = ("upright", "on its side", "upside down", "on its side")


@dataclass(frozen=True)
class Portrait:
    """`source` is an image's path or a name in `BUILT_IN`. `face_width` is a share of the height.

    `offset_xy` moves the face from the middle, in face widths.
    """

    source: str = "astronaut"
    face_width: float = 0.4
    is_mirrored: bool = False
    offset_xy: tuple[float, float] = (0.0, 0.0)

    def content(self) -> str:
        """A digest of the files."""
        files = [] if self.source in BUILT_IN else [Path(self.source), attention_path(self.source)]
        return hashlib.sha256(b"".join(f.read_bytes() for f in files if f.is_file())).hexdigest()


@dataclass(frozen=True)
class Picture:
    """Float32 arrays of the frame's size. `blood_HW` is the pulse's strength, about 1 on skin.

    `places_HW` has each pixel's place on the face, as x + iy in face widths. `depths_N` is as
    in `meshes`, for a picture that was framed with a mesh.
    """

    levels_HWC: np.ndarray
    face: Face
    places_HW: np.ndarray
    blood_HW: np.ndarray
    depths_N: np.ndarray | None = None


def attention_path(image: str | Path) -> Path:
    return Path(image).with_name(f"{Path(image).stem}{ATTENTION_ENDING}.png")


def face_images(path: Path, kind: str = "portrait") -> list[Path]:
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder. Check the path.")
    found = path.rglob("*") if path.is_dir() else [path]
    images = [p for p in found if is_image(p) and not p.stem.endswith(ATTENTION_ENDING)]
    if not images:
        raise InputError(f"{path}: there is no image. Give a {kind}, or a folder of them.")
    return sorted(images, key=lambda image: natural_key(str(image)))


def read_image(path: Path) -> np.ndarray:
    """RGB in 8 bits."""
    return eight_bit(decode_rgb(np.fromfile(path, np.uint8), str(path)))


def find_face(image: np.ndarray) -> Face | None:
    return max(finder_for("MediaPipe").search(image), key=lambda f: f.width_px, default=None)


def photograph(source: str) -> tuple[np.ndarray, Face]:
    return _photograph(source, Portrait(source).content())


@lru_cache(8)
def _photograph(source: str, content: str) -> tuple[np.ndarray, Face]:
    if source == "astronaut":
        from skimage import data

        image = data.astronaut()
    elif source == "hopper":
        from matplotlib import get_data_path

        image = read_image(Path(get_data_path(), "sample_data", "grace_hopper.jpg"))
    else:
        image = read_image(Path(source))
    if source in BUILT_IN:
        return image, Face.placed(*BUILT_IN[source])
    face, quarters = face_and_turns(image)
    if not face:
        raise RecordingError(
            f"{source}: no face is found in it. Give a lit face, seen from the front."
        )
    if quarters:
        raise RecordingError(f"{source}: its face is {_LIES[quarters]}. Turn the image upright.")
    return image, face


def face_and_turns(image: np.ndarray) -> tuple[Face | None, int]:
    """The face once the image is upright, and how many turns by `np.rot90` that takes."""
    # The models also fit a face that is not upright, but are surest of it once it is turned.
    turned = [_upright_face(np.ascontiguousarray(np.rot90(image, k))) for k in range(len(_LIES))]
    quarters = int(np.argmax([sureness for _, sureness in turned]))
    return turned[quarters][0], quarters


def _upright_face(image: np.ndarray) -> tuple[Face | None, float]:
    """With how sure the mesh is of it. Without the mesh, any face is as good as another."""
    face = find_face(image)
    if not face or abs(np.angle(face.across)) > _MOST_TILT_RAD:
        return None, -np.inf
    window = Window.around(face, image) if face.has_mesh else None
    return face, face_logit(window.cut(image), face) if window else 0.0


def framed(portrait: Portrait, size_wh: tuple[int, int], wants_mesh: bool) -> Picture:
    (image, found), depths_N = photograph(portrait.source), None
    if wants_mesh:
        is_stored = portrait.source in BUILT_IN
        found, depths_N = stored_mesh(portrait.source) if is_stored else fitted_mesh(image, found)
    width_px = portrait.face_width * size_wh[1]
    scale = width_px / found.width_px
    centre = complex(*size_wh) / 2 + complex(*portrait.offset_xy) * width_px
    face = Face(centre + scale * (found.points - found.centre))

    def cut(pixels: np.ndarray) -> np.ndarray:
        pixels = pixels.astype(np.float32)
        if scale < 1:  # against aliasing
            pixels = cv2.GaussianBlur(pixels, (0, 0), 0.4 / scale)
        corner = centre - scale * (found.centre - 0.5 - 0.5j) - 0.5 - 0.5j
        matrix = as_matrix(scale, corner)
        return cv2.warpAffine(pixels, matrix, size_wh, borderMode=cv2.BORDER_REPLICATE)

    rows, columns = np.mgrid[: size_wh[1], : size_wh[0]] + 0.5
    places_HW = ((columns + 1j * rows - face.centre) / face.across).astype(np.complex64)
    on_canvas = places_HW * FACE_PX + complex(*CANVAS_WH) / 2 - (0.5 + 0.5j)
    soft = cv2.GaussianBlur(hull_of(face).astype(np.float32), (0, 0), 2)
    skin_HW = cv2.remap(soft, on_canvas.real.copy(), on_canvas.imag.copy(), cv2.INTER_LINEAR)
    if (own := attention_path(portrait.source)).is_file() and portrait.source not in BUILT_IN:
        attention = cv2.resize(read_image(own)[..., 0], image.shape[1::-1])
        blood_HW = skin_HW * cut(attention)
    else:
        peaks = (np.exp(-((abs(places_HW - place) / radius) ** 2)) for place, radius in _STRONG)
        blood_HW = skin_HW * (_ELSEWHERE + sum(peaks))
    if not blood_HW.any():
        raise RecordingError(f"{own}: it is black on all the skin. Remove it, or draw it again.")
    blood_HW = blood_HW * skin_HW.sum() / blood_HW.sum()
    return Picture(cut(image), face, places_HW, blood_HW, depths_N)
