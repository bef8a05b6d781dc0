"""The three subject folds of BP4D+ that BigSmall was published with."""

import re

EVERYONE = {f"F{n:03}" for n in range(1, 83)} | {f"M{n:03}" for n in range(1, 59)}

# The numbers of the women and of the men. The third fold has all the others.
_TESTED = (
    (
        "3 4 5 6 9 17 22 28 29 31 32 33 38 44 47 48 52 53 55 61 63 67 68 74 75 76 81",
        "3 5 6 9 12 19 25 26 28 31 36 37 40 46 47 49 51 54 56",
    ),
    (
        "1 2 8 18 21 25 26 35 36 37 39 40 41 42 46 49 57 58 60 62 64 66 70 71 72 73 77 82",
        "1 2 7 13 14 16 22 23 24 27 29 30 34 35 41 42 43 48 55",
    ),
)


def published_fold(name: str) -> set[str] | None:
    """The subjects of Fold1_Train or Split1_Test_Subjects.csv, and so on; None for other names."""
    match = re.fullmatch(r"(?:Fold|Split)([123])_(Train|Test)(_Subjects\.csv)?", name, re.I)
    if not match:
        return None
    folds = [
        {
            f"{sex}{int(n):03}"
            for sex, numbers in zip("FM", fold, strict=True)
            for n in numbers.split()
        }
        for fold in _TESTED
    ]
    tested = [*folds, EVERYONE - folds[0] - folds[1]][int(match[1]) - 1]
    return tested if match[2].lower() == "test" else EVERYONE - tested
