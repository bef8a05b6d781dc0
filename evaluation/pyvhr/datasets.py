"""pyVHR's names for datasets and videos, and ours."""

import re
from collections.abc import Callable

_READERS = {
    "ubfc1": "UBFC-rPPG",
    "ubfc2": "UBFC-rPPG",
    "pure": "PURE",
    "lgi_ppgi": "LGI-PPGI",
    "ecg_fitness": "ECG-Fitness",
    "cohface": "COHFACE",
    "mahnob": "MAHNOB-HCI",
    "ubfc_phys": "UBFC-PHYS",
}

# What a video's path ends in, and from its groups the recording and the subject, as our reader
# names them.
_PATHS: dict[str, tuple[str, Callable[..., tuple[str, str]]]] = {
    "UBFC-rPPG": (r"([^/]+)/[^/]+", lambda folder: (folder, folder)),
    "PURE": (
        r"(\d\d)-(\d\d)(?:\.\w+|/.*)?",
        lambda who, task: (str(int(who + task)), str(int(who))),
    ),
    "LGI-PPGI": (
        r"([^/]+)_(resting|rotation|gym|talk)/[^/]+",
        lambda who, task: (f"{who}_{task}", who),
    ),
    "ECG-Fitness": (
        r"(\d\d)/(0[1-6])/c920-(\d)[^/]*",
        lambda who, session, camera: (f"{who}_{session}_{camera}", who),
    ),
    "COHFACE": (r"(\d+)/(\d)/[^/]+", lambda who, session: (f"{who}0{session}", who)),
    "MAHNOB-HCI": (r"(\d+)/P(\d+)-[^/]+", lambda session, who: (session, who)),
    "UBFC-PHYS": (r"vid_(s\d+)_(T\d)\.\w+", lambda who, task: (f"{who}_{task}", who)),
}


def reader_name(dataset: str) -> str:
    """A name that is not pyVHR's stays as it is."""
    return _READERS.get(dataset.casefold().replace("-", "_"), dataset)


def recording_and_subject(dataset: str, video_path: str) -> tuple[str, str]:
    """Both are the path itself where it does not follow the dataset's layout."""
    path = video_path.replace("\\", "/")
    if known := _PATHS.get(reader_name(dataset)):
        pattern, names = known
        if match := re.search(rf"(?:^|/){pattern}$", path):
            return names(*match.groups())
    return path, path
