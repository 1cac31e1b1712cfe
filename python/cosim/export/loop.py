"""From a scenario to a Modelica package or an FMU: of the closed loop, or of one block."""

from __future__ import annotations

import shutil
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

from cosim.errors import CosimWarning, InputError, unknown_name
from cosim.export.comparison import difference
from cosim.export.fmu import compile_package
from cosim.export.launched import Launched, launched
from cosim.export.modelica.models import ExportedModel, closed_loop, is_coupled_directly, lone_block
from cosim.export.obstacles import blocks_without_twins, refuse, uncarried_targets
from cosim.export.package import Package, package_of, write_package
from cosim.files import replacing, require_writable, stem_of
from cosim.fmi.fmu import FMU
from cosim.master.parts.block import Block
from cosim.master.parts.layout import Layout
from cosim.master.parts.settings import make_settings
from cosim.master.system import layout_of
from cosim.scenario.scenario import Scenario
from cosim.scenario.schema.components import FmuSection


def write_model(
    scenario: Scenario,
    *,
    folder: Path | None = None,
    fmu: Path | None = None,
    component: str | None = None,
) -> list[Path]:
    """Writes a package into `folder`, or an FMU, or both, and returns what to open."""
    if fmu is not None:
        if fmu.suffix.lower() != ".fmu":
            raise InputError(f"the name of an FMU ends in .fmu, unlike {fmu}")
        require_writable(fmu)
    layout, settings = layout_of(scenario.system()), make_settings(**scenario.settings())
    sections = {k: s for k, s in scenario.spec.components.items() if isinstance(s, FmuSection)}
    if fmu and any(
        fmu.resolve() == (scenario.folder / (s.fmu or "")).resolve() for s in sections.values()
    ):
        raise InputError(f"{fmu} is a component of the scenario. Choose another name.")
    if component is None:
        refuse("Modelica", _obstacles(layout, sections))
    elif component not in layout.components:
        raise unknown_name("component", component, layout.components)
    elif not isinstance(layout.components[component], Block):
        raise InputError(f"{component} is an FMU already. --component takes a block.")
    else:
        refuse("Modelica", (v for k, v in blocks_without_twins(layout) if k == component))

    with scenario.reporting(), launched(layout, settings) as run:
        if component is not None:
            model, doubts = lone_block(run, component), []
        else:
            run.require_inputs()
            model = closed_loop(run, sections, scenario.folder, scenario.title)
            doubts = list(_doubts(run))
    stem = component or " ".join([stem_of(scenario.path), scenario.variant or ""])
    package = package_of(model, stem, scenario.spec.description or scenario.title)
    with tempfile.TemporaryDirectory(prefix="cosim-") as scratch:
        compile_package(package, model, built := Path(scratch, "loop.fmu"))
        if component is None:
            signals = {name: f"loop.{name}" for name in model.outputs}
            if differs := difference(layout, Layout({"loop": FMU(built)}), settings, signals):
                _refuse_histories(model, differs)
                doubts.append(f"the export {differs}")
        if folder is not None:
            write_package(package, folder)
            doubts += _doubts_of_package(package, model)
        if fmu is not None:
            with replacing(fmu) as copy:
                shutil.copyfile(built, copy)
    for each in doubts:
        warnings.warn(each, CosimWarning, stacklevel=2)
    return [*([folder / package.name / "package.mo"] if folder else []), *([fmu] if fmu else [])]


def _obstacles(layout: Layout, sections: dict[str, FmuSection]) -> Iterator[str]:
    yield from (f"the imported FMU {k}. --ssp can." for k, s in sections.items() if s.model is None)
    yield from (text for _, text in blocks_without_twins(layout))
    yield from (text for _, text in uncarried_targets(layout, signals=True))


def _doubts(run: Launched) -> Iterator[str]:
    for name in (each for each in run.layout.periods if each not in run.blocks):
        yield (
            f"{name} has a period. The export holds what it passes on, but shows its own variables "
            "as they move between its samples."
        )
    if direct := [k.target.name for k in run.wiring.links if is_coupled_directly(run, k)]:
        yield (
            f"in the export, {', '.join(direct)} follow other plants at all times. A run holds or "
            "extrapolates them over each step, so the two agree only as far as the step is short."
        )


def _refuse_histories(model: ExportedModel, differs: str) -> None:
    delayed = (each.component for each in model.plants if each.model.past)
    advice = f"The export {differs}. Start from parameters in place of `trim`."
    refuse("Modelica", (f"the trimmed history of the delays of {k}" for k in delayed), advice)


def _doubts_of_package(package: Package, model: ExportedModel) -> Iterator[str]:
    for name in dict.fromkeys(r.path.name for r in package.roots if not r.is_named_after_class):
        yield f"open {name} too: Modelica tools find a class only in a file of its name"
    pairs = ((new.rpartition(".")[2], old) for new, old in model.names.items())
    changed = [f"{old!r} is {new}" for new, old in pairs if not f".{old}".endswith(f".{new}")]
    if changed:
        yield f"Modelica does not allow every name: in the package, {', '.join(changed)}"
