import csv
import itertools
from pathlib import Path

import cv2
import numpy as np
import pytest
import torch
from fakes import clock, face_frames, moving, portrait, write_ubfc_subject, write_video
from scipy import signal, stats

import rppgkit
from rppgkit.core.config.model import Model
from rppgkit.core.config.synthetic import Synthetic
from rppgkit.dataset.faces.face import Face
from rppgkit.dataset.synthesis.face_video import FaceVideo
from rppgkit.dataset.synthesis.motion import Motion
from rppgkit.dataset.synthesis.portraits import Portrait, find_face, framed
from rppgkit.dataset.synthesis.pulse import Pulse
from rppgkit.dataset.synthesis.subjects import draw_rate_bpm, draw_subjects
from rppgkit.dataset.synthesis.warp import MeshWarp, control_points
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.neural_methods.weights.toolbox_files import to_toolbox

SMALL = {"size": 128, "face_width": 0.5, "duration_s": 10, "progress": False, "workers": 1}


def manifest(folder):
    return list(csv.DictReader(Path(folder, "manifest.csv").read_text().splitlines()))


def frames(path, step=1):
    return [
        f.rgb() for f in itertools.islice(rppgkit.open_frames(Path(path)).frames(), 0, None, step)
    ]


def peak_bpm(wave):
    frequencies_hz, power = signal.periodogram(wave, 30, "hann", 1 << 14, "linear")
    return 60 * frequencies_hz[np.argmax(power * (frequencies_hz > 0.7))]


def test_a_written_dataset_is_read_by_its_config_and_is_seeded(cli):
    words = ["--subjects=2", "--duration-s=10", "--size=128", "--face-width=0.5", "--compression=8"]
    written = cli("synth", "--out", "first", *words, "--json").json
    Path("first").rename("a")
    run = rppgkit.run(Path("a", Path(written["config"]).name), {"UNSUPERVISED.METHOD": ["POS"]})
    planted_bpm = [float(row["hr_bpm"]) for row in manifest("a")]
    assert list(run.windows.estimate_bpm) == pytest.approx(planted_bpm, abs=2)
    assert list(run.windows.label_bpm) == pytest.approx(planted_bpm, abs=2)
    rppgkit.synth("b", **SMALL, subjects=1, compression=8)
    assert Path("a/videos/subject1.mp4").read_bytes() == Path("b/videos/subject1.mp4").read_bytes()


def test_compressed_video_is_the_same_each_time():
    video = FaceVideo(Pulse(72), 3, size_wh=(288, 288), motion=Motion("talking"), crf=20)
    first, *others = (np.array([frame.rgb() for frame in video.frames()]) for _ in range(4))
    assert all(np.array_equal(first, other) for other in others)


@pytest.mark.parametrize(
    ("motion", "spectrum"),
    [
        ("still", "nir"),
        ("talking", "rgb"),
        ("talking", "nir"),
        ("rotation", "rgb"),
        ("exercise", "rgb"),
    ],
)
def test_the_planted_rate_comes_back(motion, spectrum):
    depth = 0.06 if (motion, spectrum) == ("talking", "nir") else 0.01
    settings = Synthetic(
        1,
        12,
        size=(144,),
        face_width=(0.5,),
        motion=(motion,),
        spectrum=spectrum,
        pulse_depth=(depth,),
    )
    [video] = draw_subjects(settings, 30)
    video.write(Path("face.avi"))
    assert (np.ptp(frames("face.avi", 400)[0], axis=-1).max() == 0) == (spectrum == "nir")
    found = rppgkit.estimate("face.avi", "GREEN" if spectrum == "nir" else "POS", roi="hull")
    assert found.hr_bpm == pytest.approx(video.pulse.hr_bpm, abs=2)


def test_the_rate_does_not_drift_over_ten_minutes():
    video = FaceVideo(
        Pulse(72, variability=0.02, noise=0.05), 600, size_wh=(24, 24), noise_levels=1
    )
    colours = np.array([frame.rgb()[8:16, 8:16].mean(axis=(0, 1)) for frame in video.frames()])
    wave = colours[:, 1] / colours[:, 0]
    assert [peak_bpm(minute) for minute in np.split(wave, 10)] == pytest.approx([72] * 10, abs=1.5)


def test_kde_draws_follow_their_source():
    random = np.random.default_rng(0)
    source = np.concatenate([random.normal(62, 5, 140), random.normal(125, 12, 60)])
    draws = [draw_rate_bpm(Synthetic(kde_rates_bpm=tuple(source)), random) for _ in range(1000)]
    assert stats.ks_2samp(draws, stats.gaussian_kde(source).resample(5000, seed=1)[0]).pvalue > 0.05
    assert np.mean(np.array(draws) > 93) == pytest.approx(0.3, abs=0.04)


def test_the_pulse_is_in_the_skin_and_strongest_on_the_cheeks():
    blood = framed(Portrait(), (320, 240), wants_mesh=False).blood_HW
    cheek, chin, eye, wall = blood[123, 134], blood[165, 158], blood[101, 139], blood[20, 20]
    assert cheek > 2 * chin > 0.5
    assert (eye, wall) == pytest.approx((0, 0), abs=0.05)


def test_the_warp_takes_a_spot_where_its_points_go():
    face, image = Face.placed(100 + 100j, 60), np.zeros((200, 200), np.float32)
    image[99:101, 109:111] = 1
    points = control_points(face)
    moved = MeshWarp(points).apply(image, face, 0.2 - 0.1j + 0.3j * points)
    # The spot lies 10 px right of the centre: it goes 12 px right, and 6 up less 3 down.
    centre = [np.average(places, weights=moved) + 0.5 for places in np.mgrid[:200, :200]]
    assert centre == pytest.approx([97, 122], abs=0.5)


def test_a_driving_video_moves_the_face():
    write_video(Path("driver.avi"), list(moving(face_frames(clock(5), 70), reach_px=0, degrees=12)))
    video = FaceVideo(Pulse(70), 5, size_wh=(200, 200), motion=Motion("driven", 1, "driver.avi"))
    faces = [find_face(frame.rgb()) for frame in itertools.islice(video.frames(), 0, None, 8)]
    assert 10 < np.ptp(np.degrees(np.angle([face.across for face in faces]))) < 28


def test_faces_and_rates_come_from_the_training_subjects_alone(ubfc):
    Path("train.yaml").write_text("""
TOOLBOX_MODE: train_and_test
MODEL: {NAME: PhysNet}
TRAIN:
  DATA: &data
    {DATASET: UBFC-rPPG, DATA_PATH: data, FS: 30, END: 0.5, CACHE_FORMAT: compact, PREPROCESS: {
      DATA_TYPE: [DiffNormalized], LABEL_TYPE: DiffNormalized, CHUNK_LENGTH: 64,
      RESIZE: {W: 16, H: 16}}}
  EPOCHS: 1
TEST:
  DATA: {<<: *data, BEGIN: 0.5, END: 1}
  METRICS: [MAE]
PRETRAIN: {RATES: kde, SYNTHETIC: {SUBJECTS: 2, DURATION_S: 5}}
NUM_WORKERS: 1
""")
    rppgkit.synth("like", like="train.yaml", subjects=3, **{**SMALL, "duration_s": 4})
    assert [path.name for path in Path("like").glob("faces_*/*")] == ["subject1.png"]
    assert [float(row["hr_bpm"]) for row in manifest("like")] == pytest.approx([66] * 3, abs=4)

    run = rppgkit.run("train.yaml", out="run")
    assert run.summary["training"]["pretraining"]["recordings"] == 2
    assert [path.name for path in Path("PreprocessedData").glob("faces_*/*")] == ["subject1.png"]
    weights = [
        rppgkit.load_model(f"run/{part}checkpoints/last.pth").network.state_dict()
        for part in ("pretraining/", "")
    ]
    steps = [int(own["encoder.0.norm.num_batches_tracked"]) for own in weights]
    assert steps == [1, 2]  # the fine-tuning went on from the pre-training


def test_a_checkpoints_attention_places_the_pulse():
    architecture = NETWORKS["DeepPhys"]
    network = architecture.build(Model(), architecture.recipe, 6, seed=0)
    network.masks[0].weight.data *= 30
    torch.save(to_toolbox("DeepPhys", network.state_dict()), "weights.pth")
    cv2.imwrite("me.png", portrait()[0][..., ::-1])
    rppgkit.synth(
        "out", faces="me.png", attention="weights.pth", subjects=1, **{**SMALL, "duration_s": 4}
    )
    [face] = Path("out").glob("faces_*/*me.png")
    guided, plain = (framed(Portrait(str(p)), (128, 128), False).blood_HW for p in (face, "me.png"))
    assert guided.sum() == pytest.approx(plain.sum(), rel=0.05)
    assert abs(guided - plain).max() > 0.5


def test_augmentation_moves_a_real_recording_and_keeps_its_label(config):
    write_ubfc_subject(Path("data/subject1"), bpm=66)
    written = rppgkit.synth("moved", augment=config(), motion="rotation", progress=False)
    before, after = frames("data/subject1/vid.avi", 30), frames("moved/videos/subject1.mkv", 30)
    swings = [np.ptp([find_face(image).centre.real for image in own]) for own in (before, after)]
    assert swings[0] < 2 < 8 < swings[1]
    label = np.loadtxt("moved/labels/subject1.csv", delimiter=",", skiprows=1)
    assert pytest.approx(np.loadtxt("data/subject1/ground_truth.txt")[[2, 0]], abs=1e-5) == label.T
    run = rppgkit.run(written.config, {"UNSUPERVISED.METHOD": ["POS"]})
    assert list(run.windows.estimate_bpm) == pytest.approx([66], abs=1)
    assert list(run.recordings.subject) == ["subject1"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--motion=dancing"], "--motion cannot be"),
        (["--skin-tone=1,0.5"], "lower number first"),
        (["--motion=driven"], "--drivers"),
        (["--faces=nowhere"], "no such file"),
        (["--rates=kde"], "--like"),
        (["--fps=7.5", "--rate-range-bpm=230,240"], "Raise --fps"),
        (["--augment=data", "--noise=3"], "--noise has no use"),
        (["--size=65", "--compression=20"], "even"),
    ],
)
def test_bad_settings_are_refused(cli, words, said):
    cli("synth", "--out", "out", *words).refuses(said)


def test_a_folder_with_other_files_is_left_alone(cli):
    Path("notes.txt").touch()
    cli("synth", "--out", ".").refuses("other files")


def test_a_finished_dataset_is_kept_and_a_stopped_one_is_cleared(cli):
    Path("faces").mkdir()
    cv2.imwrite("faces/a.png", portrait()[0][..., ::-1])
    cv2.imwrite("faces/b.png", np.zeros((64, 64, 3), np.uint8))
    words = ["synth", "--out=a", "--duration-s=4", "--size=64", "--workers=1"]
    cli(*words, "--faces=faces", "--subjects=3").refuses("b.png", "no face")
    assert Path("a/videos/subject3.avi").exists()
    assert cli(*words, "--subjects=1").status == 0
    cli(*words, "--subjects=2").refuses("holds a dataset")
    assert [path.name for path in Path("a/videos").iterdir()] == ["subject1.avi"]
