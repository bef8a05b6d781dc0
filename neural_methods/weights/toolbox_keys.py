"""The one table between our tensors' names and those in other projects' files.

A rule replaces a part of our name by theirs, and the rules of a network apply in turn. A `#`
stands for a number that carries over.
"""

import re
from collections.abc import Iterable

Rules = list[tuple[str, str]]


def _numbered(ours: str, theirs: Iterable[str]) -> Rules:
    return [(f"{ours}.{index}", name) for index, name in enumerate(theirs)]


def _conv_pairs(ours: str, theirs: str, n_pairs: int) -> Rules:
    return [
        (f"{ours}.{index // 2}.{('first', 'second')[index % 2]}", f"{theirs}{index + 1}")
        for index in range(2 * n_pairs)
    ]


def _head(signal: str, theirs: str) -> Rules:
    return [
        (f"heads.{signal}.hidden", theirs.format(1)),
        (f"heads.{signal}.output", theirs.format(2)),
    ]


def _conv_norm(ours: str, theirs: str, first: int = 0) -> Rules:
    return [(f"{ours}.conv", f"{theirs}.{first}"), (f"{ours}.norm", f"{theirs}.{first + 1}")]


def _conv_norms(ours: str, theirs: Iterable[str], first: int = 0) -> Rules:
    return [rule for pair in _numbered(ours, theirs) for rule in _conv_norm(*pair, first)]


def _skincan_branch(ours: str, letter: str) -> Rules:
    return [
        (f"{layer}.{part}", f"{letter}_{theirs}{number}")
        for layer, number in _conv_pairs(ours, "", 2)
        for part, theirs in (("conv", "conv"), ("norm", "bn"))
    ]


def _query_key_value(ours: str) -> Rules:
    return [
        (f"{ours}.query.conv", "attn.proj_q.0.conv"),
        (f"{ours}.query.norm", "attn.proj_q.1"),
        (f"{ours}.key.conv", "attn.proj_k.0.conv"),
        (f"{ours}.key.norm", "attn.proj_k.1"),
        (f"{ours}.value", "attn.proj_v.0"),
        ("attention_norm", "norm1"),
        ("feed_forward_norm", "norm2"),
    ]


_ATTENTION_TRUNK = [
    *_conv_pairs("motion", "motion_conv", 2),
    *_conv_pairs("appearance", "apperance_conv", 2),
    *_numbered("masks", ["apperance_att_conv1", "apperance_att_conv2"]),
    ("input_norm", "batch_norm"),
]
_ATTENTION_NETWORK = [*_ATTENTION_TRUNK, *_head("pulse", "final_dense_{}")]
_ENCODER_DECODER = [
    *_conv_norms("encoder", (f"ConvBlock{number}" for number in range(1, 10))),
    *_conv_norms("decoder", ["upsample", "upsample2"]),
    ("output", "ConvBlock10"),
]
_CONTRAST_STAGES = ("loop1", "encoder1", "encoder2", "loop4")

RULES: dict[str, Rules] = {
    "DeepPhys": _ATTENTION_NETWORK,
    "TS-CAN": _ATTENTION_NETWORK,
    "EfficientPhys": _ATTENTION_NETWORK,
    "MTTS-CAN": [
        *_ATTENTION_TRUNK,
        *_head("pulse", "final_dense_{}_y"),
        *_head("respiration", "final_dense_{}_r"),
    ],
    "PhysNet": _ENCODER_DECODER,
    "RTrPPG": _ENCODER_DECODER,
    "Contrast-Phys": [
        *_conv_norm("stem", "start"),
        *_conv_norm("first", "layers", first=1),
        *_conv_norm("second", "layers", first=4),
        *((f"encoder.{index}.layers", name) for index, name in enumerate(_CONTRAST_STAGES)),
        *_conv_norms("decoder", ["decoder1", "decoder2"]),
        ("output", "end.1"),
    ],
    "SkinCAN": [
        *_skincan_branch("motion", "m"),
        *_skincan_branch("appearance", "a"),
        *_numbered("masks", ["a_softconv1", "a_softconv2"]),
        ("head.hidden", "fully1"),
        ("head.output", "fully2"),
    ],
    "PhysFormer": [
        *_conv_norms("stem", ["Stem0", "Stem1", "Stem2"]),
        ("patches", "patch_embedding"),
        *_numbered("stages", (f"transformer{number}.blocks" for number in (1, 2, 3))),
        *_query_key_value("attention"),
        ("projection", "proj"),
        *_conv_norm("feed_forward.widen", "pwff.fc1"),
        *_conv_norm("feed_forward.mix", "pwff.STConv"),
        *_conv_norm("feed_forward.narrow", "pwff.fc2"),
        *_conv_norms("decoder", ["upsample", "upsample2"], first=1),
        ("output", "ConvBlockLast"),
    ],
    "BigSmall": [
        *_conv_pairs("big", "big_conv", 3),
        *_numbered("small", (f"small_conv{number}" for number in range(1, 5))),
        *_head("pulse", "bvp_fc{}"),
        *_head("respiration", "resp_fc{}"),
        *_head("action_units", "au_fc{}"),
    ],
    "FactorizePhys": [
        ("encoder.#.conv", "rppg_feature_extractor.FeatureExtractor.#.conv_block_3d.0"),
        ("neck.#.conv", "rppg_head.conv_block.#.conv_block_3d.0"),
        ("head.#.conv", "rppg_head.final_layer.#.conv_block_3d.0"),
        ("output", "rppg_head.final_layer.2"),
        ("attention.narrow", "rppg_head.fsam.pre_conv_block.0"),
        ("attention.restore.mix", "rppg_head.fsam.post_conv_block.0.conv"),
        ("attention.restore.widen", "rppg_head.fsam.post_conv_block.1"),
        ("attention.offset", "rppg_head.bias1"),
    ],
    "iBVPNet": [
        ("spatial.#.conv", "ibvpnet.0.spatio_temporal_encoder.#.conv_block_3d.0"),
        ("temporal.#.conv", "ibvpnet.0.temporal_encoder.#.conv_block_3d.0"),
        ("decoder.#.lengthen.conv", "ibvpnet.1.decoder_block.#.deconv_block_3d.0"),
        ("decoder.#.narrow.conv", "ibvpnet.1.decoder_block.#.deconv_block_3d.3"),
        ("output", "ibvpnet.3"),
    ],
    "RhythmFormer": [
        *_conv_norm("appearance_stem", "Fusion_Stem.stem11"),
        *_conv_norm("difference_stem", "Fusion_Stem.stem12"),
        *_conv_norm("fused_mix", "Fusion_Stem.stem21"),
        *_conv_norm("difference_mix", "Fusion_Stem.stem22"),
        ("patches", "patch_embedding"),
        ("down.#.norm", "downsample_layers.#.0"),
        ("down.#.conv", "downsample_layers.#.1"),
        *_conv_norm("up.#", "upsample_layers.#", first=1),
        *_query_key_value("attention.projections"),
        ("attention.local", "attn.lepe"),
        ("attention.output", "attn.output_linear"),
        *_conv_norm("feed_forward.widen", "mlp"),
        *_conv_norm("feed_forward.mix", "mlp", first=3),
        *_conv_norm("feed_forward.narrow", "mlp", first=6),
        ("output", "ConvBlockLast"),
    ],
    "PhysMamba": [
        *_conv_norms("stem", ["ConvBlock1", "ConvBlock2", "ConvBlock3"]),
        *_conv_norm("slow_entry", "ConvBlock4"),
        *_conv_norm("fast_entry", "ConvBlock5"),
        *_numbered("slow", ["Block1", "Block2", "Block3"]),
        *_numbered("fast", ["Block4", "Block5", "Block6"]),
        ("difference.conv", "0.conv"),
        ("difference.norm", "1"),
        ("norm_before", "3.norm1"),
        ("norm_after", "3.norm2"),
        ("mamba", "3.mamba"),
        ("mamba.widen", "mamba.in_proj"),
        ("mamba.narrow", "mamba.out_proj"),
        *(
            (f"{direction}.{ours}", theirs.format(mark))
            for direction, mark in (("onward", ""), ("backward", "_b"))
            for ours, theirs in (
                ("conv", "conv1d{}"),
                ("selection", "x_proj{}"),
                ("step", "dt_proj{}"),
                ("log_rate", "A{}_log"),
                ("skip", "D{}"),
            )
        ),
        ("channel_gate.narrow", "4.fc.0"),
        ("channel_gate.widen", "4.fc.2"),
        *_conv_norms("links", ["fuse_1.conv", "fuse_2.conv"]),
        *_conv_norm("slow_exit", "upsample1", first=1),
        *_conv_norm("fast_exit", "ConvBlock6"),
        *_conv_norm("decoder", "upsample2", first=1),
        ("output", "ConvBlockLast"),
    ],
}

# The toolbox wraps these networks in DataParallel, so it needs the prefix "module." on their keys.
PREFIXED = set(RULES) - {"PhysNet", "iBVPNet", "MTTS-CAN", "RTrPPG", "Contrast-Phys", "SkinCAN"}

# A layer of RhythmFormer's that is saved but never run.
UNUSED = "qkv_linear"

# Keys that mark each network's files, most specific first. DeepPhys and TS-CAN share all keys.
SIGNATURES = {
    "final_dense_1_r.weight": ("MTTS-CAN",),
    "apperance_conv1.weight": ("DeepPhys", "TS-CAN"),
    "motion_conv1.weight": ("EfficientPhys",),
    "ConvBlock9.0.weight": ("PhysNet",),
    "ConvBlock10.weight": ("RTrPPG",),
    "loop4.1.weight": ("Contrast-Phys",),
    "a_softconv1.weight": ("SkinCAN",),
    "Stem0.0.weight": ("PhysFormer",),
    "big_conv1.weight": ("BigSmall",),
    "rppg_head.final_layer.2.weight": ("FactorizePhys",),
    "ibvpnet.3.weight": ("iBVPNet",),
    "Fusion_Stem.stem11.0.weight": ("RhythmFormer",),
    "fuse_1.conv.0.weight": ("PhysMamba",),
}


def toolbox_key(network: str, key: str) -> str:
    dotted = f".{key}."
    for ours, theirs in RULES[network]:
        pattern = re.escape(f".{ours}.").replace(r"\#", r"(\d+)")
        dotted = re.sub(pattern, f".{theirs}.".replace("#", r"\g<1>"), dotted, count=1)
    return dotted[1:-1]


def stored_shape(network: str, key: str, shape: tuple[int, ...]) -> tuple[int, ...]:
    """Some layers that act on a series or a vector here are pointwise 3-D convolutions there."""
    last = "ConvBlockLast|" if network == "PhysMamba" else ""
    is_3d = re.search(rf"({last}ConvBlock10|end\.1|ibvpnet\.3|\.4\.fc\.[02])\.weight$", key)
    return (*shape[:2], 1, 1, 1) if is_3d else tuple(shape)
