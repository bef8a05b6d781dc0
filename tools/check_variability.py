"""SDNN and RMSSD from pulse waves with true frame times, against those of a contact sensor."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import rppgkit

FIGURES = ("sdnn_ms", "rmssd_ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder",
        type=Path,
        help="with truth.csv (subject, sdnn_ms, rmssd_ms) and pos.npz (<subject>_wave, _times_s)",
    )
    folder = parser.parse_args().folder
    waves = np.load(folder / "pos.npz")
    table = pd.read_csv(folder / "truth.csv", index_col="subject")[list(FIGURES)]
    for name in table.index:
        found = rppgkit.read_pulse(waves[f"{name}_wave"], times_s=waves[f"{name}_times_s"])
        for figure in (*FIGURES, "quality"):
            table.loc[name, f"found {figure}"] = getattr(found, figure) or np.nan
        table.loc[name, "why no SDNN"] = found.withheld.get("sdnn_ms", "")
    print(table.to_string(float_format="{:.3g}".format, na_rep=""))
    for figure in FIGURES:
        errors_ms = (table[f"found {figure}"] - table[figure]).abs()
        print(
            f"{figure}: given for {errors_ms.count()} of {len(table)}, MAE {errors_ms.mean():.1f}"
        )


if __name__ == "__main__":
    main()
