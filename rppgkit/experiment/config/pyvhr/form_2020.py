"""The .cfg file of pyVHR's 2020 release. Its keys' meanings are inferred from their names."""

from typing import Any

from rppgkit.experiment.config.pyvhr import shared
from rppgkit.experiment.config.pyvhr.file import DEFAULT, CfgFile, Value
from rppgkit.experiment.config.pyvhr.methods import listed_methods, method_name

_WINDOW_KEYS = {"winSizeGT": "LABEL_WINDOW_S", "timeStep": "STEP_S"}
_REGIONS = {"skin_adapt": "hsv", "skin_fix": "hsv", "rect": "forehead_cheeks"}


def translate_2020(cfg: CfgFile) -> None:
    shared.translate_dataset(cfg, "VIDEO")
    cfg.assign("INFERENCE.PROTOCOL", "pyvhr-2020")
    shared.translate_window(cfg, cfg[DEFAULT, "winSize"])
    for theirs, ours in _WINDOW_KEYS.items():
        if not (value := cfg[DEFAULT, theirs]).is_none:
            cfg.assign(f"INFERENCE.PYVHR.{ours}", value.number(), value)
    shared.translate_band(cfg, DEFAULT)
    shared.translate_duration(cfg, cfg["VIDEO", "endTime"])
    _video(cfg)
    listing = cfg[DEFAULT, "methods"]
    methods = list(dict.fromkeys(method_name(name, listing) for name in listed_methods(listing)))
    cfg.assign("UNSUPERVISED.PIPELINES", [_pipeline(cfg, method) for method in methods])
    cfg.assign("UNSUPERVISED.METHOD", methods, listing)


def _video(cfg: CfgFile) -> None:
    def values(*keys: str) -> list[Value]:
        return [cfg["VIDEO", key] for key in keys]

    region = _REGIONS[cfg["VIDEO", "ROImask"].choice(list(_REGIONS), "skin_adapt")]
    cfg.assign(f"{shared.REGION}.NAME", region)
    cfg.cannot_honour(
        f"The skin is our region {region}, which needs no levels or coordinates.",
        *values("skinFix", "skinAdapt", "rectCoords"),
    )
    (statistic,) = values("stat")
    cfg.assign(f"{shared.REGION}.COLOUR", statistic.choice(("mean", "median"), "mean"), statistic)
    cfg.cannot_honour(
        "rppgkit decodes the video and finds the face by itself.", *values("detector", "extractor")
    )
    if cfg["VIDEO", "startTime"].number(0):
        cfg.cannot_honour("Each video is scored from its first frame.", *values("startTime"))
    if cfg["VIDEO", "evm"].flag():
        cfg.cannot_honour("The video is not magnified.", *values("evm"))


def _pipeline(cfg: CfgFile, method: str) -> dict[str, Any]:
    """A method needs no section: it then has the settings of [DEFAULT]."""

    def differing(*keys: str) -> list[Value]:
        return [
            cfg[method, k] for k in keys if cfg[method, k].number(0) != cfg[DEFAULT, k].number(0)
        ]

    cfg.cannot_honour(
        "All methods have the windows of [DEFAULT], so that their scores can be compared.",
        *differing("winSize", *_WINDOW_KEYS),
    )
    steps, kind = [], cfg[method, "detrMethod"]
    if cfg[method, "detrending"].flag():
        steps.append(f"window_detrend divisor={cfg[method, 'detLambda'].number(10):g}")
        if kind.text("tarvainen").casefold() != "tarvainen":
            cfg.cannot_honour("The detrending is Tarvainen's, by smoothness priors.", kind)
    band_hz = shared.band_hz(cfg, method)
    if cfg[method, "BPfilter"].flag():
        steps.append("butterworth low_hz={:g} high_hz={:g}".format(*band_hz))
    cfg.cannot_honour(
        "A method's own band sets only its band-pass. Rates are sought in that of [DEFAULT].",
        *differing("minHz", "maxHz"),
    )
    if cfg[method, "zeroMeanSTDnorm"].flag():
        steps.append("z_score")
    for section in (method, DEFAULT):
        cfg.without_effect(section, "detLambda", "detrMethod", "detrending", "BPfilter")
        cfg.without_effect(section, "zeroMeanSTDnorm")
    return {"NAME": method, "METHOD": method, "PRE_FILTERS": steps}
