"""From a scenario to the job of a sweep, with all that can be refused before the first run."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

import cosim
from cosim.errors import CosimError, InputError, suggest
from cosim.scenario.diagnosis.file_problems import review
from cosim.scenario.overrides import REMOVE, overridden, path_of
from cosim.scenario.scenario import Scenario
from cosim.scenario.schema.sweep import VARIANT, SweepSection
from cosim.scenario.variants import variant_data
from cosim.sweeps.job import Job
from cosim.sweeps.materials import Materials
from cosim.sweeps.plan import Plan, make_plan
from cosim.workers.channel import pack

_WITHOUT_EFFECT = ("version", "title", "description", "base", "variants", "sweep")
_MOST_LEVELS_TRIED = 20


def prepare(
    scenario: Scenario, section: SweepSection, timeout: float | None
) -> tuple[Job, Materials]:
    with scenario.reporting():
        plan = make_plan(section)
    variants = _variants(scenario, plan)
    materials = Materials(scenario.folder)
    for run in _runs_with_other_files(plan):
        point = plan.point(run)
        variant = variants[point.pop(VARIANT, scenario.name)]
        try:
            materials.collect(overridden(variant.data, point))
        except CosimError:
            variant.with_overrides(point).variants()  # it reports this problem with all others
            raise
    with scenario.reporting():
        if problems := dict.fromkeys(p for v in variants.values() for p in _key_problems(v, plan)):
            raise InputError("\n".join(problems))
        for name in section.files:
            materials.add_file(name)
    return Job(
        plan, variants, scenario.folder, materials.here, materials.stamps, timeout
    ), materials


def _variants(scenario: Scenario, plan: Plan) -> dict[str, Scenario]:
    """Only those that are swept are looked at, and so only their models are built."""
    known = [scenario.name, *scenario.spec.variants]
    factor = next((each for each in plan.factors if each.key == VARIANT), None)
    names = [scenario.name] if factor is None else factor.levels or ["a spread"]
    if unknown := [name for name in names if name not in known]:
        lines = [f"sweep.vary: unknown variant {n!r}. {suggest(str(n), known)}" for n in unknown]
        review(scenario.data, scenario.path, known=lines)
    found = {}
    for name in names:
        data, problems = variant_data(scenario.data | {"base": scenario.name}, name)
        if problems:
            review(scenario.data, scenario.path)
        data.pop("sweep", None)
        found[name] = scenario.with_data(data, name)
    return found


def _key_problems(variant: Scenario, plan: Plan) -> Iterator[str]:
    paths: dict[tuple[Any, ...], str] = {}
    data = variant.data
    for key, value in plan.point(0).items():
        if key not in (VARIANT, REMOVE):
            path = path_of(data, key)
            if path[0] in _WITHOUT_EFFECT:
                yield f"sweep.vary.{key}: it has no effect on a run"
            for other in (each for each in paths if each[: len(path)] == path):
                if other == path or not isinstance(value, dict):
                    yield f"sweep.vary.{key}: it would overwrite {paths[other]}"
            paths[path] = key
            data = overridden(data, {key: value})


def _runs_with_other_files(plan: Plan) -> list[int]:
    """A run for each combination of those values that could name a model or a file."""
    picks = [factor.draws for factor in plan.factors if factor.has_names]
    return sorted(np.unique(picks, axis=1, return_index=True)[1].tolist()) if picks else [0]


def trials(plan: Plan) -> list[list[int]]:
    """Groups of runs that go first. If all of a group are invalid, the sweep is refused.

    One group stands for the whole sweep, and one for each listed value that is no bare number.
    A number that is out of range, or a bad combination, only makes rows invalid.
    """
    groups = [np.arange(plan.count)]
    for factor in plan.factors:
        for level, value in enumerate((factor.levels or [])[:_MOST_LEVELS_TRIED]):
            if not isinstance(value, int | float):
                groups.append(np.flatnonzero(factor.draws == level))
    shares = np.linspace(0, 1, 5)
    return [
        np.unique(runs[np.rint(shares * (len(runs) - 1)).astype(int)]).tolist()
        for runs in groups
        if len(runs)
    ]


def fingerprint(job: Job, materials: Materials) -> str:
    """Of everything that a row depends on. Where the files are does not matter."""
    plan = job.plan
    facts = [
        cosim.__version__,
        plan.seed,
        [(factor.key, factor.levels, factor.unit) for factor in plan.factors],
        {
            name: {key: value for key, value in each.data.items() if key not in _WITHOUT_EFFECT}
            for name, each in job.variants.items()
        },
        list(materials.shipped.values()),
        materials.digests,
    ]
    digest = hashlib.sha256(json.dumps(facts, default=lambda each: pack(each).hex()).encode())
    for factor in plan.factors:
        digest.update(factor.draws.tobytes())
    return digest.hexdigest()[:24]


def left_out(job: Job) -> list[str]:
    """The kinds of check that the scenario has and a sweep cannot judge."""
    checks = [c for v in job.variants.values() for c in v.spec.checks if c.applies_to(v.name)]
    found = {
        "against a reference": any(check.reference for check in checks),
        "relative to a variant": any(
            limit.relative_to for c in checks for _, limit in (*c.limits, *c.margin_limits)
        ),
    }
    return [f"checks {kind} are left out of a sweep" for kind in found if found[kind]]
