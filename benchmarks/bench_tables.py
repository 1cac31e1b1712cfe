"""Reading long, clean CSV files into numbers, against pandas.read_csv."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas

from cosim.tables.reading import read_table
from harness import Figure, median, paired_times

ROWS = 100_000


def read(path):
    table = read_table(path)
    return table.time, [table[name] for name in table.names]


def measure():
    values = np.random.default_rng(0).normal(50, 10, (ROWS, 4))
    seconds = np.arange(ROWS) * 0.5
    stamps = pandas.Timestamp("2024-03-01") + pandas.to_timedelta(seconds, "s")
    forms = {
        "numbers": (seconds, {}, {}),
        "semicolons and decimal commas": (seconds, {"sep": ";", "decimal": ","}, {}),
        "dates": (stamps, {}, {"parse_dates": ["time"]}),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "record.csv"
        for name, (time, dialect, parsing) in forms.items():
            frame = pandas.DataFrame(values, pandas.Index(time, name="time"), list("abcd"))
            frame.to_csv(path, float_format="%.10g", **dialect)
            found, columns = read(path)
            np.testing.assert_array_equal(found, seconds)
            np.testing.assert_allclose(np.transpose(columns), values, rtol=1e-9)
            peer = partial(pandas.read_csv, path, **dialect, **parsing)
            ours, theirs = paired_times(partial(read, path), peer)
            what = f"reading 100,000 rows of CSV with {name}, time against pandas.read_csv"
            yield Figure(what, median(ours / theirs), "x", at_most=3)
