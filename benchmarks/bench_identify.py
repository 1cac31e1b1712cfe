"""Identification from long synthetic records."""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from cosim import CosimWarning
from cosim.design import identify
from harness import Figure, median, paired_times

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))
from support.records import SPINBATH, spinbath_record, write_csv

SAMPLES = 100_000
PUMP = SPINBATH["pump"][1]


def fit(data, model="sopdt"):
    with warnings.catch_warnings(action="ignore", category=CosimWarning):
        found = identify(data, list(PUMP), "y", model)
    for name, (gain, *_) in PUMP.items():
        assert abs(found.inputs[name].gain / gain - 1) < 0.05, found


def measure():
    record, longer = spinbath_record("pump", SAMPLES), spinbath_record("pump", 4 * SAMPLES)
    jitter = np.random.default_rng(0).uniform(0, 1e-3, SAMPLES)
    with tempfile.TemporaryDirectory() as folder:
        path = write_csv(Path(folder) / "pump.csv", record)
        whole, first_order, uneven, short, long = paired_times(
            partial(fit, path),
            partial(fit, path, "fopdt"),
            partial(fit, record | {"time": record["time"] + jitter}),
            partial(fit, record),
            partial(fit, longer),
            rounds=3,
        )
    what = "identify, 100,000 samples, three inputs"
    yield Figure(f"{what}, sopdt", median(whole), "s", detail="from a CSV file, with held-out fit")
    yield Figure(f"{what}, fopdt", median(first_order), "s")
    yield Figure(f"{what}, sopdt, uneven times", median(uneven), "s")
    yield Figure("identify, time for 4 times the samples", median(long / short), "x", at_most=5)
