"""The region `skin`, on drawn spectacles, beards and fringes. With `-s` the scores are printed."""

from functools import cache
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from occluders import OCCLUDERS, SIZE_WH, TONES, bare_portrait, filmed, occluded

from rppgkit.core.config.data import SKIN_TYPE, CropFace, Preprocess, Region, Resize
from rppgkit.dataset.faces.scan import FaceScanner
from rppgkit.dataset.video import Frame


def masks(pictures, region="skin", detector="MediaPipe"):
    """As a network gets them with its crops, which here are the whole pictures."""
    preprocess = Preprocess(
        data_types=(SKIN_TYPE,),
        crop_face=CropFace(do_crop_face=False),
        region=Region(region),
        resize=Resize(*SIZE_WH),
    )
    scanner = FaceScanner(SimpleNamespace(name="drawn"), preprocess, detector)
    frames = (Frame(n / 30, picture.copy) for n, picture in enumerate(pictures))
    return np.array([crop[..., 3] > 127 for crop in scanner.crops(frames)])


@cache
def bare_face():
    """The mesh's hull on the portrait, before anything is drawn on it."""
    return masks([filmed(bare_portrait())], "hull")[0]


def scores(name, region="skin", detector="MediaPipe"):
    """For each tone: the IoU with the skin that shows, and the share of the occluder left in."""
    rows = []
    for number, tone in enumerate(TONES):
        picture, covered = occluded(name, tone, seed=4 * list(OCCLUDERS).index(name) + number)
        [found], skin = masks([filmed(picture)], region, detector), bare_face() & ~covered
        on_face = covered & bare_face()
        iou = (found & skin).sum() / (found | skin).sum()
        rows.append((iou, (found & on_face).sum() / max(on_face.sum(), 1)))
    print(f"\n{name}, {region}, {detector}:", *np.round(rows, 2).T)
    return np.array(rows).T
