"""Builds and runs the examples of a Modelica library, and compares them with its reference results.

    python benchmarks/libraries/run.py REFERENCES --library FOLDER --results FILE

Each verdict is added to the result file at once, and a later call goes on from there.
"""

import argparse
import collections
import fnmatch
import json
import multiprocessing
import os
import resource
import signal
import sys
import warnings
from pathlib import Path

import numpy as np
from references import examples, excess

import cosim
from cosim import FMU, System  # loaded once, before the processes fork

STEPS = 2000
AGREES, NO_REFERENCE = "agrees", "runs, no reference"


def judge(example, options, announce):
    """The verdict and its cause."""
    try:
        path = cosim.build(example.model, compiler=options.compiler, libraries=options.library)
    except cosim.CosimError as error:
        return "refused", str(error)
    announce()
    fmu = FMU(path)
    description = fmu.resolve().description
    references = example.trajectories() if example.file.is_file() else {}
    if references:
        time = next(iter(references.values()))[0]
        start, stop = float(time[0]), float(time[-1])
    else:
        start, stop = description.experiment.start or 0, description.experiment.stop or 1
    stop = stop if stop > start else start + 1e-9  # some are only initialised
    present = [name for name in references if name in description.variables]
    system = System()
    system.add("m", fmu)
    record = [f"m.{name}" for name in present] or ["default"]
    try:
        result = system.simulate(start=start, stop=stop, step=(stop - start) / STEPS, record=record)
    except cosim.CosimError as error:
        return "fails", str(error)
    if not references:
        return NO_REFERENCE, f"{example.file.name} is missing"
    if result.time[-1] < stop - 2 * (stop - start) / STEPS:
        return "differs", f"it ends at t = {result.time[-1]:g} s, not {stop:g} s"
    ours = {name: (result.time, np.asarray(result[f"m.{name}"], float)) for name in present}
    found = sorted(((*excess(references[x], ours[x]), x) for x in present), reverse=True)
    outside = [
        f"{name} by {size:.3g} tubes at t = {t:.6g} s" for size, t, name in found if size > 1
    ]
    outside += [f"{name} is not in the FMU" for name in references if name not in present]
    if outside:
        return "differs", f"{len(outside)} of {len(references)} signals: {'; '.join(outside[:3])}"
    return AGREES, f"{len(references)} signals"


def cpu_seconds():
    return sum(os.times()[:4])


def work(example, options, pipe):
    os.setpgrp()  # a session of its own would undo `nice`
    resource.setrlimit(resource.RLIMIT_CPU, (options.limit, options.limit + 1))
    warnings.simplefilter("ignore")
    verdict, cause = judge(example, options, lambda: pipe.send({"build": cpu_seconds()}))
    pipe.send({"verdict": verdict, "cause": cause, "seconds": cpu_seconds()})


def isolated(example, options):
    """In a process of its own, which may crash or be ended."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=work, args=(example, options, theirs))
    process.start()
    theirs.close()
    row = {"model": example.model}
    try:
        while "verdict" not in row and ours.poll(10 * options.limit):
            row |= ours.recv()
    except EOFError:
        process.join()
    finally:
        if process.is_alive():
            os.killpg(process.pid, signal.SIGKILL)
        process.join()
    if "verdict" not in row:
        stage = "run" if "build" in row else "build"
        late = process.exitcode in (-signal.SIGXCPU, -signal.SIGKILL)
        cause = f"took over {options.limit} s" if late else f"ended with status {process.exitcode}"
        row |= {"verdict": "too slow" if late else "fails", "cause": f"the {stage} {cause}"}
    return row


def chosen(options):
    found = [
        each
        for each in examples(options.references.absolute())
        if any(fnmatch.fnmatchcase(each.model, pattern) for pattern in options.match)
    ]
    count = min(options.sample or len(found), len(found))
    return [found[(2 * at + 1) * len(found) // (2 * count)] for at in range(count)]


def summarise(rows):
    groups = collections.defaultdict(collections.Counter)
    for row in rows:
        for group in (".".join(row["model"].split(".")[:2]), "all"):
            groups[group][row["verdict"]] += 1
    for group, counts in sorted(groups.items()):
        verdicts = ", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items()))
        print(f"{group}: {counts[AGREES] / counts.total():.0%} of {counts.total()}: {verdicts}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("references", type=Path, help="a MAP-LIB_ReferenceResults tree, or IBPSA's Dymola folder")
    add("--library", action="append", required=True, help="a library, or a folder of libraries")
    add("--results", type=Path, required=True, help="one line of JSON for each verdict")
    add("--match", nargs="+", default=["*"], help="patterns of the models' names")
    add("--sample", type=int, help="so many of them, evenly spaced in the order of their names")
    add("--again", nargs="*", help="repeat what did not agree, or the models of these patterns")
    add("--limit", type=int, default=120, help="seconds of CPU time for a model")
    add("--compiler", default="embedded")
    options = parser.parse_args()
    lines = options.results.read_text().splitlines() if options.results.exists() else []
    rows = {row["model"]: row for row in map(json.loads, lines)}
    if not (wanted := chosen(options)):
        sys.exit(f"no reference result in {options.references} matches")
    for example in wanted:
        name = example.model
        if options.again:
            due = any(fnmatch.fnmatchcase(name, pattern) for pattern in options.again)
        else:
            failed = name in rows and rows[name]["verdict"] not in (AGREES, NO_REFERENCE)
            due = name not in rows or (failed and options.again is not None)
        if due:
            row = rows[name] = isolated(example, options)
            with options.results.open("a") as file:
                print(json.dumps(row), file=file)
            print(f"{name}: {row['verdict']}: {row['cause']}", flush=True)
    summarise(rows[each.model] for each in wanted if each.model in rows)


if __name__ == "__main__":
    main()
