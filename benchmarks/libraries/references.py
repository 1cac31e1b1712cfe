"""The reference results of a Modelica library, and the comparison with them.

A signal agrees if it stays in a tube about the other trajectory, as in the libraries' own
regression tools. The tube is laid about the trajectory that has more points, since straight lines
between the 101 points of an IBPSA file say little.
"""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cosim.checks.funnel import envelope

OF_SPAN = 2e-3
"""Half the tube's width in time, as a share of the run."""
OF_RANGE, OF_SIZE, FLOOR = 2e-3, 1e-4, 1e-6
"""Half its height is the sum of shares of the reference's range and largest size, and a floor."""


@dataclass(frozen=True)
class Example:
    model: str
    file: Path
    """A MAP-LIB table, which may be missing, or an IBPSA text."""

    def trajectories(self):
        """For each signal, its times and values."""
        return _read_table(self.file) if self.file.suffix == ".csv" else _read_text(self.file)


def examples(folder):
    """Those of a MAP-LIB_ReferenceResults tree, or of a folder of IBPSA's text files."""
    found = [
        Example(".".join(place.relative_to(folder).parts), place / f"{place.name}.csv")
        for place in (file.parent for file in folder.rglob("comparisonSignals.txt"))
    ]
    return sorted(found or _scripted(folder), key=lambda each: each.model)


def _scripted(folder):
    """A file's name has _ for the dots. The script that made it says which ones are dots."""
    scripts = folder.parent.parent / "Scripts" / "Dymola"
    library = scripts.parents[2].name.partition(" ")[0]
    for script in scripts.rglob("*.mos"):
        name = "_".join((library, *script.relative_to(scripts).with_suffix("").parts))
        model = re.search(r'simulateModel\([^"]*"([\w.]+)"', script.read_text(errors="replace"))
        if model and (folder / f"{name}.txt").is_file():
            yield Example(model[1], folder / f"{name}.txt")


def _read_table(file):
    with file.open(newline="") as lines:
        _, *names = next(csv.reader(lines))
        time, *columns = np.loadtxt(lines, delimiter=",", ndmin=2, usecols=range(len(names) + 1)).T
    return {_plain(name): (time, values) for name, values in zip(names, columns, strict=True)}


def _read_text(file):
    """Values are evenly spaced in time. A constant has two."""
    rows = re.findall(r"^([^=\n]+)=\[(.*)\]$", file.read_text(), re.MULTILINE)
    series = {_plain(name): np.array(text.split(","), float) for name, text in rows}
    time = series.pop("time")
    return {
        name: (time if len(time) == len(y) else np.linspace(time[0], time[-1], len(y)), y)
        for name, y in series.items()
    }


def _plain(name):
    return name.replace(" ", "")


def excess(reference, ours):
    """The largest distance from the tube's middle in units of its half height, and the time."""
    span, values = np.ptp(reference[0]), reference[1]
    height = OF_RANGE * np.ptp(values) + OF_SIZE * np.abs(values).max() + FLOOR
    (time, y), dense = sorted((ours, reference), key=lambda each: len(each[0]))
    distance = np.abs(y - np.interp(time, *dense))
    if (far := distance > height).any():
        lower, upper = envelope(*dense, OF_SPAN * span, time[far])
        distance[far] = np.abs(y[far] - y[far].clip(lower, upper))
    worst = np.nan_to_num(distance, nan=np.inf).argmax()
    return float(np.nan_to_num(distance[worst], nan=np.inf) / height), float(time[worst])
