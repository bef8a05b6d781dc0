"""Train a small network that finds skin, from pictures and masks."""

import argparse
from pathlib import Path

from rppgkit.commands.output import print_json
from rppgkit.core.errors import InputError, log
from rppgkit.core.names import abridged, counted

_LEAST_USEFUL_IOU = 0.6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "images",
        type=Path,
        metavar="IMAGES",
        help="a folder of pictures, with a subfolder for each person",
    )
    add(
        "--masks",
        type=Path,
        metavar="DIR",
        help="a folder of masks that are named like the pictures and are white on skin (default: "
        "masks are made by the region 'skin')",
    )
    add(
        "--person",
        choices=("folder", "prefix", "picture"),
        default="folder",
        help="how people are identified: by the subfolder (default), by the file name up to its "
        "first _, - or space, or by the picture if each shows a different person",
    )
    add(
        "--out",
        type=Path,
        default=Path("skin.onnx"),
        metavar="FILE",
        help="the file to write (default: skin.onnx)",
    )
    add(
        "--steps",
        type=int,
        default=2000,
        metavar="N",
        help="the number of training steps (default: 2000)",
    )
    add("--seed", type=int, default=100, metavar="N", help="the random seed (default: 100)")


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.core.extras import import_extra
    from rppgkit.core.files.writing import check_writable, write_files
    from rppgkit.core.progress import progress_bar
    from rppgkit.dataset.faces.regions.picture_files import held_out_people, people_in
    from rppgkit.dataset.faces.regions.skin_pictures import SkinPicture, read_skin_pictures
    from rppgkit.neural_methods.models.skin_network import as_parser, overlap, train_skin_network
    from rppgkit.neural_methods.runtime import choose_device

    out, n_steps = arguments.out, arguments.steps
    if out.exists():
        raise InputError(f"{out}: it exists, and may hold weights. Give --out a new name.")
    if n_steps < 1 or arguments.seed < 0:
        raise InputError("--steps must be 1 or more, and --seed 0 or more.")
    check_writable(out.parent)
    import_extra("onnxscript", "onnx", "The skin network")
    pictures = read_skin_pictures(arguments.images, arguments.masks)
    people = people_in(list(pictures), arguments.person)
    unseen: dict[str, list[SkinPicture]] = {name: [] for name in held_out_people(people)}
    if not unseen:
        log.warning("%s: %s", arguments.images, _why_nobody(people, arguments.person))
    learnt: list[SkinPicture] = []
    for path, picture in pictures.items():
        unseen.get(people[path], learnt).append(picture)
    held_out = [picture for own in unseen.values() for picture in own]
    device, warnings = choose_device("auto")
    for warning in warnings:
        log.warning("%s", warning)
    steps = progress_bar(range(n_steps), "training", "batches", show=True, total=n_steps)
    network = train_skin_network(learnt, steps, n_steps, arguments.seed, device)
    iou = overlap(network, held_out) if held_out else None
    if iou is not None and iou < _LEAST_USEFUL_IOU:
        log.warning("It finds the skin poorly. Check the masks, or raise --steps.")
    facts: dict[str, object] = {
        "masks": "given" if arguments.masks else "model-labelled by the face mesh",
        "pictures": len(learnt),
        "held_out": len(held_out),
        "iou": iou,
    }
    write_files({out: as_parser(network, learnt[0], facts)})
    # The names stay out of the model's file, which may be handed on.
    ious = {name: overlap(network, own) for name, own in unseen.items()}
    if arguments.json:
        print_json({"path": str(out), **facts, "held_out_people": ious})
        return 0
    print(f"Wrote {out}, from {counted(len(learnt), 'picture')} whose masks are {facts['masks']}.")
    if held_out:
        worst_first = [f"{name} {ious[name]:.2f}" for name in sorted(ious, key=ious.__getitem__)]
        print(
            f"On {counted(len(held_out), 'picture')} of people who were held out, its intersection "
            f"over union is {iou:.2f}.\nBy person, from the lowest: {abridged(worst_first)}."
        )
    return 0


def _why_nobody(people: dict[Path, str], told_by: str) -> str:
    unknown = [path.name for path, name in people.items() if not name]
    cause = (
        f"no {told_by} tells who is in {abridged(unknown, 3)}"
        if unknown
        else "all pictures show one person"
    )
    return (
        f"{cause}, so nobody is held out and the network is not scored. Give two or more people "
        "a subfolder each, or say with --person what tells them apart."
    )
