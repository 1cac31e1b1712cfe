"""What crosses the boundary of a plant must be what its tanks gain."""

import numpy as np
import pytest

from support.plants import failure, open_loop

WORKS = """model Works "Every kind of stirred tank, in a circuit whose flows reverse"
  import ProcessPlants.*;
  parameter Real drawnAtTop = 0, drawnAtBottom = 0;
  inner Liquid liquid(temperatures = {270, 310, 330, 400}, enthalpies = {0, 1.6e8, 2.6e8, 5e8},
    nSpecies = 1);
  Boundaries.FixedFlow feed(q = 2e-3, T = 350, c = 100, species = {100});
  Boundaries.FixedFlow top(q = -drawnAtTop), bottom(q = -drawnAtBottom);
  Vessels.Reactor reactor(V = 0.1, k0 = 0.01, Hr = 5e5);
  Textile.ClothFeed roll(v = 5);
  Textile.WashTank wash(V = 0.05, W = 0.1, c_start = 20, species_start = {20});
  Vessels.MixingTank mixer(area = 0.2, h_start = 0.5, T_start = 340);
  Vessels.ProfiledTank cone(volumes = {0, 0.1, 2}, levels = {0, 1, 4}, V_start = 0.2, c_start = 50,
    species_start = {50});
  Vessels.OverflowTank weir(area = 0.3, h_start = 0.9, weirWidth = 0.1, T_start = 280);
  Piping.Pump pump(head_shutoff = 2, q_runout = 4e-3);
  Piping.Junction tee;
  Valves.LinearValve valve(Kvs = 0.02);
  Piping.Filter filter(q_nominal = 4e-3, clogging = 1);
  Piping.Pipe pipe(q_nominal = 2e-3);
  Heat.SteamCoil coil;
  Heat.HeatLoss loss(UA = 500);
  Boundaries.Sink drain;
  output Real held[3] "Volume, enthalpy and solute in all tanks";
  output Real crossed[3] = total "The same, summed over the boundary";
  output Real flows[3] = {pump.q, valve.q, pipe.q};
  output Real solute[2] = {weir.c, wash.c}, tracer[2] = {weir.species[1], wash.species[1]};
  output Real spill = drain.port.q;
  Real total[3](each start = 0, each fixed = true, nominal = {1, 1e8, 10});
equation
  pump.speed = 50 + 50*sin(time/30);
  valve.u = 60 + 40*cos(time/20);
  coil.steam = 0.01;
  connect(feed.port, reactor.inlet);
  connect(reactor.overflow, wash.inlet);
  connect(roll.cloth, wash.clothIn);
  connect(wash.overflow, mixer.inlet);
  connect(mixer.port_b, pump.port_a);
  connect(pump.port_b, tee.port_a);
  connect(tee.port_b, valve.port_a);
  connect(valve.port_b, cone.port_a);
  connect(tee.port_c, filter.port_a);
  connect(filter.port_b, weir.port_a);
  connect(weir.port_b, pipe.port_a);
  connect(pipe.port_b, mixer.port_a);
  connect(weir.overflow, drain.port);
  connect(coil.heatPort, cone.heatPort);
  connect(loss.heatPort, weir.heatPort);
  connect(top.port, cone.inlet);
  connect(bottom.port, cone.port_b);
  held = reactor.V*{1, reactor.e, reactor.c} + wash.V*{1, wash.e, wash.c}
    + mixer.V*{1, mixer.e, mixer.c} + cone.V*{1, cone.e, cone.c} + weir.V*{1, weir.e, weir.c};
  der(total) = feed.q*{1, feed.port.e, feed.c} - drain.port.q*{1, weir.e, weir.c}
    + reactor.V*0.01*reactor.c*{0, 5e5, -1}
    + 5*({0.05/1000, 0.05*1150*293.15, 0} - {0.1/1000, 0.1*1150*wash.T, 0.1*0.5*wash.c/1000})
    + {0, 0.01*2163e3 - 500*(weir.T - 293.15), 0};
end Works;
"""

SITE = """model Site "Every holder of species, in a closed circuit whose flows reverse"
  import ProcessPlants.*;
  inner Liquid liquid(nSpecies = 2, temperatures = {270, 310, 400}, enthalpies = {0, 1.6e8, 6e8});
  Vessels.FedBatchReactor fed(area = 0.2, stoichiometry = [-1, 1], k0 = {0.01}, Hr = {1e5},
    h_start = 1.5, species_start = {100, 0}, T_start = 340, c_start = 10);
  Piping.Pump pump(head_shutoff = 2, q_runout = 4e-3);
  Vessels.NetworkReactor reactor(V = 0.05, stoichiometry = [1, -1], k0 = {0.02}, Hr = {-1e5});
  Valves.ThreeWayValve valve(Kvs = 0.02);
  Heat.HeatExchanger exchanger(n = 2, UA = 3000);
  Heat.Jacket jacket(V = 0.02, species_start = {0, 50});
  Piping.SegmentedPipe pipe(n = 2, q_nominal = 3e-3, c_start = 30);
  Vessels.OverflowTank weir(area = 0.3, weirHeight = 9, T_start = 280);
  Boundaries.Sink drain;
  output Real held[4] "Volume, enthalpy with that of the reaction, solute, and A + B";
  output Real flows[3] = {reactor.q, exchanger.side1.q, exchanger.side2.q};
  function content
    input Real V, T, c, species[2];
    output Real y[4] = V*{1, Functions.extrapolate(T, {270, 310, 400}, {0, 1.6e8, 6e8})
      + 1e5*species[1], c, sum(species)};
  algorithm
  end content;
equation
  pump.speed = 100*sin(time/60);
  valve.u = 50 + 45*cos(time/20);
  connect(fed.port_b, pump.port_a);
  connect(pump.port_b, reactor.port_a);
  connect(reactor.port_b, valve.port_a);
  connect(valve.port_b, exchanger.port_a1);
  connect(exchanger.port_b1, weir.port_a);
  connect(valve.port_c, jacket.port_a);
  connect(jacket.port_b, pipe.port_a);
  connect(pipe.port_b, weir.port_b);
  connect(weir.port_b, exchanger.port_a2);
  connect(exchanger.port_b2, fed.port_a);
  connect(jacket.wall, fed.heatPort);
  connect(weir.overflow, drain.port);
  held = HELD;
end Site;
""".replace(
    "HELD",
    " + ".join(
        [
            *(
                f"content({x}.V, {x}.T, {x}.c, {x}.species)"
                for x in ("fed", "reactor", "jacket", "weir")
            ),
            *(
                f"content({x}.V/2, {x}.T[{i}], {x}.c[{i}], {x}.species[{i}, :])"
                for x in ("pipe", "exchanger.side1", "exchanger.side2")
                for i in (1, 2)
            ),
        ]
    ),
)


def test_a_closed_circuit_keeps_its_volume_energy_and_species(build_text, compiler):
    run = open_loop(build_text(SITE, compiler=compiler), 600, 1)
    for i in (1, 2, 3, 4):
        assert run[f"held[{i}]"] == pytest.approx(run[f"held[{i}]"][0], rel=1e-6)
    for i in (1, 2, 3):
        assert run[f"flows[{i}]"].min() < -2e-5 < 2e-5 < run[f"flows[{i}]"].max()


@pytest.fixture
def works(build_text, compiler):
    return build_text(WORKS, compiler=compiler)


def test_volume_enthalpy_and_solute_are_conserved(works):
    run = open_loop(works, 600, 1)
    for i in (1, 2, 3):
        held, crossed, flow = (run[f"{name}[{i}]"] for name in ("held", "crossed", "flows"))
        assert held - held[0] == pytest.approx(crossed, abs=1e-5 * np.ptp(held))
        assert flow.min() < -1e-4 < 1e-4 < flow.max()
    assert run["spill"].min() == 0 < run["spill"].max()


def test_a_species_is_carried_as_the_solute_is(works):
    run = open_loop(works, 600, 1, parameters={"reactor.k0": 0})
    for i in (1, 2):
        assert run[f"tracer[{i}]"] == pytest.approx(run[f"solute[{i}]"], abs=1e-5)
        assert np.ptp(run[f"tracer[{i}]"]) > 10


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"drawnAtBottom": 0.05}, "forced out of an empty tank"),
        ({"drawnAtTop": 1e-3}, "drawn from the inlet"),
        ({"coil.T_steam": 295}, "as hot as its steam"),
        ({"cone.volumes": [0, 2, 0.1]}, "volumes of a tank must rise"),
        ({"liquid.temperatures": [270, 330, 310, 400]}, "temperatures of the liquid must rise"),
    ],
)
def test_what_the_equations_do_not_cover_ends_the_run(works, capfd, parameters, message):
    assert message in failure(capfd, works, 600, 1, parameters=parameters)
