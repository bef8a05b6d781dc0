"""Choosing one of several faces, and knowing it from the others after it was lost."""

from rppgkit.dataset.faces.face import Face
from rppgkit.dataset.faces.finders import ELSEWHERE


class Chooser:
    """`which` is "largest", "left", "right", or a place from the left that counts from 1.

    Faces are told apart by where they are, and never by how they look.
    """

    def __init__(self, which: str) -> None:
        self._which = which.lower()
        self._ours: Face | None = None
        self._others: list[Face] = []
        self._warnings: dict[str, None] = {}  # each once, however long a stream runs
        self.most_seen = 0

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings)

    def keep(self, ours: Face) -> None:
        self._ours = ours

    def note_others(self, faces: list[Face]) -> None:
        """Given all faces of a frame in which ours is being followed."""
        assert self._ours is not None
        others = [face for face in faces if self._ours.distance(face) > ELSEWHERE]
        self._others = others or self._others

    def choose(self, faces: list[Face]) -> Face | None:
        self.most_seen = max(self.most_seen, len(faces))
        if self._ours is None:
            return self._first(sorted(faces, key=lambda face: face.centre.real))
        free = list(faces)
        for index, other in enumerate(self._others):
            nearest = min(free, key=other.distance, default=None)
            if nearest and other.distance(nearest) < max(ELSEWHERE, self._ours.distance(nearest)):
                self._others[index] = nearest
                free = [face for face in free if face is not nearest]
        face = min(free, key=self._ours.distance, default=None)
        if face and self._ours.distance(face) > 2 * ELSEWHERE:
            self._warnings.setdefault(
                "The face is lost and then found in another place. Check that it is one person."
            )
        return face

    def _first(self, from_left: list[Face]) -> Face | None:
        if len(from_left) < (int(self._which) if self._which.isdigit() else 1):
            return None
        if self._which == "largest":
            index = max(range(len(from_left)), key=lambda at: from_left[at].width_px)
            if len(from_left) > 1:
                self._warnings.setdefault(
                    f"{len(from_left)} faces are in view. The largest is measured, which is number "
                    f"{index + 1} from the left. Choose with --face, or CROP_FACE.FACE in a config."
                )
        else:
            index = {"left": 0, "right": len(from_left) - 1}.get(self._which, -1)
            index = int(self._which) - 1 if index < 0 else index
        self._others = from_left[:index] + from_left[index + 1 :]
        return from_left[index]
