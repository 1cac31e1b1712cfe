"""The adapters need the whole standard library, and nothing else does."""

import numpy as np
import pytest

import cosim
from cosim.modelica.libraries import Catalogue
from support.plants import failure, open_loop

NEEDS_MSL = pytest.mark.skipif(
    not Catalogue(None, []).find("Modelica"), reason="the standard library is not installed"
)
ROUND_TRIP = "ProcessPlantsAdapters.Validation.RoundTrip"


def test_only_the_adapters_load_the_standard_library(tmp_path):
    (tmp_path / "Modelica.mo").write_text("package Modelica\nend Modelica;\n")
    catalogue = Catalogue(None, [tmp_path])

    def needs(name):
        return {root.name for root in catalogue.needed_by(catalogue.find(name))}

    assert needs("ProcessPlants") == {"ProcessPlants"}
    assert needs("ProcessPlantsAdapters") >= {"ProcessPlants", "Modelica"}


@NEEDS_MSL
def test_liquid_heat_and_signals_make_the_round_trip(compiler):
    fmu = cosim.build(ROUND_TRIP, compiler=compiler)
    run = open_loop(fmu, 10, 0.1, record=["plant.actual*", "plant.expected*"])
    for i in range(1, 6):
        expected = run[f"expected[{i}]"]
        assert run[f"actual[{i}]"] == pytest.approx(expected, abs=2e-5 * np.ptp(expected))


@NEEDS_MSL
def test_another_liquid_on_the_other_side_ends_the_run(capfd):
    fmu = cosim.build(ROUND_TRIP, compiler="embedded")
    assert "differ in heat capacity" in failure(capfd, fmu, 1, 1, parameters={"liquid.cp": 3000})


@NEEDS_MSL
def test_a_solute_that_the_medium_cannot_carry_ends_the_run(build_text, capfd):
    text = """model Lost
      inner ProcessPlants.Liquid liquid;
      ProcessPlants.Boundaries.FixedFlow feed(c = 1);
      ProcessPlantsAdapters.FluidAdapter adapter;
      Modelica.Fluid.Sources.Boundary_pT pool(nPorts = 1,
        redeclare package Medium = Modelica.Media.Water.ConstantPropertyLiquidWater);
      output Real taken = pool.ports[1].m_flow;
    equation
      connect(feed.port, adapter.port);
      connect(adapter.standard, pool.ports[1]);
    end Lost;"""
    fmu = build_text(text)
    assert open_loop(fmu, 1, 1, parameters={"feed.c": 0})["taken"] == pytest.approx(1)
    assert "no trace substance" in failure(capfd, fmu, 1, 1)
