"""Which pictures `skin` learns from, and with which masks."""

from pathlib import Path

import cv2
import numpy as np
import pytest

from rppgkit.dataset.faces.regions.skin_pictures import read_skin_pictures
from rppgkit.neural_methods.models import skin_network


def write(path, level):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    cv2.imwrite(f"{path}.png", np.full((16, 16, 3), level, np.uint8))


@pytest.fixture
def train(cli, monkeypatch):
    """Gives the outcome, and the numbers of the pictures that were learnt from."""
    learnt, real = [], skin_network.train_skin_network

    def watched(pictures, *arguments):
        learnt.extend(int(picture.rgba[..., 0].max()) for picture in pictures)
        return real(pictures, *arguments)

    def call(names, *words):
        for number, name in enumerate(names.split()):
            write(f"images/{name}", number)
            write(f"masks/{name}", 255)
        return cli("skin", "images", "--masks", "masks", "--steps", 1, *words), sorted(learnt)

    monkeypatch.setattr(skin_network, "train_skin_network", watched)
    monkeypatch.setattr(skin_network, "as_parser", lambda *arguments: b"a slow export")
    return call


@pytest.mark.parametrize(
    ("names", "told_by", "people", "kept"),
    [
        ("a/1 a/2 a/3 b/1 b/day2/2 b/3", "folder", ["b"], [0, 1, 2]),
        (
            "all/p1/1 all/p2/1 all/p3/1 all/p4/1 all/p5/1 all/p10/1",
            "folder",
            ["p5"],
            [0, 1, 2, 3, 5],
        ),
        ("a_1 a-2 B_1 b_2", "prefix", ["B"], [0, 1]),
        ("1 2 3 4 5 6", "picture", ["5"], [0, 1, 2, 3, 5]),
    ],
)
def test_whole_people_are_held_out(train, names, told_by, people, kept):
    outcome, learnt = train(names, "--person", told_by, "--json")
    assert learnt == kept
    assert list(outcome.json["held_out_people"]) == people
    assert outcome.json["held_out"] == len(names.split()) - len(kept)


def test_the_text_names_who_was_held_out(train):
    assert "from the lowest: second " in train("first/1 second/1")[0].out


@pytest.mark.parametrize(
    ("names", "told_by", "cause"),
    [
        ("1 2 3 4 5", "folder", "no folder tells who is in 1.png"),
        ("a/1 b/1 loose", "folder", "no folder tells who is in loose.png"),
        ("a_1 b_1 c1", "prefix", "no prefix tells who is in c1.png"),
        ("a_1 a_2", "prefix", "all pictures show one person"),
    ],
)
def test_there_is_no_score_where_people_cannot_be_told_apart(train, names, told_by, cause):
    outcome, learnt = train(names, "--person", told_by, "--json")
    assert cause in outcome.err
    assert (outcome.json["iou"], len(learnt)) == (None, len(names.split()))


def test_pictures_of_one_name_get_their_own_masks(cli):
    for name, level in (("a", 255), ("b", 0)):
        write(f"images/{name}/1", 100)
        write(f"masks/{name.upper()}/1", level)
    pictures = read_skin_pictures(Path("images"), Path("masks"))
    assert [picture.rgba[..., 3].max() for picture in pictures.values()] == [255, 0]
    write("flat/1", 255)
    cli("skin", "images", "--masks", "flat").refuses("would both have", "subfolders")
    write("images/c/1", 100)
    cli("skin", "images", "--masks", "masks").refuses("could have", "subfolders")
