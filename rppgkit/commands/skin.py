"""Train a small network that finds skin, from pictures and masks."""

import argparse
from pathlib import Path

from rppgkit.commands.output import print_json
from rppgkit.core.errors import InputError, log

_HELD_OUT_EVERY = 5
_LEAST_USEFUL_IOU = 0.6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("images", type=Path, metavar="IMAGES", help="a folder of pictures")
    add("--masks", type=Path, metavar="DIR", help="same-named, white on skin (default: the mesh's)")
    add("--out", type=Path, default=Path("skin.onnx"), metavar="FILE", help="default: skin.onnx")
    add("--steps", type=int, default=2000, metavar="N", help="batches to train on (default: 2000)")
    add("--seed", type=int, default=100, metavar="N", help="default: 100")


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.core.extras import import_extra
    from rppgkit.core.files.writing import check_writable, write_files
    from rppgkit.core.progress import progress_bar
    from rppgkit.dataset.faces.regions.skin_pictures import read_skin_pictures
    from rppgkit.neural_methods.models.skin_network import as_parser, overlap, train_skin_network
    from rppgkit.neural_methods.runtime import choose_device

    out, n_steps = arguments.out, arguments.steps
    if out.exists():
        raise InputError(f"{out}: it exists, and may hold weights. Give --out a new name.")
    if n_steps < 1 or arguments.seed < 0:
        raise InputError("--steps must be 1 or more, and --seed 0 or more.")
    check_writable(out.parent)
    import_extra("onnxscript", "onnx", "The skin network")
    learnt = read_skin_pictures(arguments.images, arguments.masks)
    if not learnt:
        raise InputError(f"{arguments.images}: it has only masks. Give the folder of the pictures.")
    fifths = slice(_HELD_OUT_EVERY - 1, None, _HELD_OUT_EVERY)
    held_out = learnt[fifths]
    del learnt[fifths]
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
    if arguments.json:
        print_json({"path": str(out), **facts})
    else:
        print(f"Wrote {out}, from {len(learnt)} pictures whose masks are {facts['masks']}.")
        if held_out:
            print(f"On {len(held_out)} held out, its intersection over union is {iou:.2f}.")
    return 0
