import os
import socket
from dataclasses import replace
from pathlib import Path

import pytest
from mirrors import released_files

from rppgkit.core.errors import DownloadError
from rppgkit.core.files.downloads import download
from rppgkit.neural_methods.weights.catalogue import releases

NAME = "toolbox/PURE_FactorizePhys"


def route_of(mirror, ending):
    return next(route for route in mirror.files if route.endswith(ending))


def kept():
    return sorted(path.name for path in Path("user-cache").rglob("*") if path.is_file())


def test_the_catalogue_has_every_released_file_at_its_authors_address(shared, monkeypatch):
    monkeypatch.delenv("RPPGKIT_MIRROR")  # the addresses are compared as text, and never opened
    ours = [(f.url, f.blob, f.sha256) for release in releases().values() for f in release.files]
    host = "https://raw.githubusercontent.com"
    theirs = [(host + r["route"], r["git_blob"], r["sha256"]) for r in released_files(shared)]
    assert sorted(ours) == sorted(theirs)


def test_fetch_shows_the_terms_and_keeps_the_file(cli, mirror, shared):
    first = cli("fetch", NAME.lower(), NAME)
    assert first.status == 0
    assert "Responsible AI Source Code License" in first.out
    again = cli("fetch", NAME, "--json").json["weights"][0]
    assert (again["downloaded"], again["trained_on"], len(mirror.asked)) == (False, "PURE", 1)
    [path] = map(Path, again["files"])
    assert path.is_relative_to(Path("user-cache").absolute())
    assert path.read_bytes() == (shared / "data/toolbox/checkpoints" / path.name).read_bytes()
    [line] = (line for line in cli("list").out.splitlines() if "Fetched" in line)
    assert NAME in line

    path.write_bytes(b"damaged since")
    assert cli("fetch", NAME, "--json").json["weights"][0]["downloaded"]


def test_one_name_fetches_a_model_and_its_state(cli, mirror):
    assert "no licence" in cli("fetch", "FacePhys").out
    assert kept() == ["model.onnx", "state.gz"]


@pytest.mark.parametrize(
    ("fault", "words"), [("cut", "cut off"), ("wrong", "wrong SHA-256"), ("missing", "HTTP 404")]
)
def test_a_bad_download_is_not_kept_and_the_others_go_on(cli, mirror, fault, words):
    route = route_of(mirror, "PURE_FactorizePhys_FSAM_Res.pth")
    whole = mirror.files[route]
    mirror.files[route] = {"cut": whole, "wrong": whole[:-1] + b"?", "missing": None}[fault]
    mirror.cut = {route} if fault == "cut" else set()
    outcome = cli("fetch", NAME, "toolbox/PURE_PhysNet", "--json")
    outcome.refuses(route, words)
    assert ["error" in entry for entry in outcome.json["weights"]] == [True, False]
    assert kept() == ["PURE_PhysNet_DiffNormalized.pth"]

    mirror.files[route], mirror.cut = whole, set()
    assert cli("fetch", NAME).status == 0


def test_a_file_without_a_sha256_is_checked_by_its_git_blob_id(mirror):
    file, path = replace(releases()[NAME].files[0], sha256=""), Path("kept.pth")
    download(file, path)
    whole = path.read_bytes()
    mirror.files[mirror.asked[0]] = whole[:-1]
    with pytest.raises(DownloadError, match="git blob id"):
        download(file, path)
    assert path.read_bytes() == whole


def test_a_server_that_is_down_is_named_without_its_password(cli, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        monkeypatch.setenv("RPPGKIT_MIRROR", f"http://me:secret@{address}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        outcome = cli("fetch", NAME)
    outcome.refuses(f"http://{address}/", "cannot be reached")
    assert "secret" not in outcome.err


def test_without_a_mirror_of_its_own_a_test_can_download_nothing(cli):
    assert os.environ["RPPGKIT_MIRROR"] == "none in tests"
    cli("fetch", NAME).refuses("RPPGKIT_MIRROR", "http://")


def test_mistakes_are_refused_before_anything_is_asked_for(cli, mirror):
    cli("fetch", "FacePhys", "PURE_FactorizePhys").refuses(f"Did you mean {NAME}?")
    Path("user-cache").write_text("in the way")
    cli("fetch", NAME).refuses("user-cache", "cannot be written")
    assert mirror.asked == []


def test_weights_that_cannot_be_run_say_so(cli, mirror, monkeypatch):
    """The one such model is not at hand, so another is given an obstacle."""
    name = "skincan/UBFC-PHYS_SkinCAN_derivative"
    monkeypatch.setitem(releases(), name, replace(releases()[name], obstacle="it is too new"))
    outcome = cli("fetch", name)
    assert (outcome.status, len(kept())) == (0, 1)
    assert "cannot run" in outcome.err
