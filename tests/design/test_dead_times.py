"""`trim`, `linearize` and `tune` on plants with delays, against closed forms."""

import re
import zipfile

import control
import numpy as np
import pytest

import cosim
from cosim.control import LTI, MPC, Step
from cosim.design import linearize, trim, tune

S = 1j * np.geomspace(0.01, 50, 12)


def chain(s, delay=4.45):
    return 2 * np.exp(-delay * s) / (2 * s + 1) / (4 * s + 1)


def test_frequency_responses_are_exact(model, compiler):
    system = linearize(model("Ways", compiler), pade=1)
    assert system(S)[0, 0] == pytest.approx(chain(S), rel=1e-7)
    assert system(S)[1, 1] == pytest.approx(1 / (3 * S + 1 - 0.5 * np.exp(-1.9 * S)), rel=1e-7)
    found = control.frequency_response(system, S.imag).complex
    assert found[0, 0] == pytest.approx(chain(S), rel=1e-7)
    assert system.dcgain() == pytest.approx(np.diag([2, 2]))
    later = linearize(model("Ways", compiler, between=5), "u", "chain", pade=0)
    assert later(S) == pytest.approx(chain(S, 8.15), rel=1e-7)


def test_the_pade_form_is_announced_and_can_be_chosen(model):
    with pytest.warns(cosim.CosimWarning, match="Pade forms of order 5. Choose it with pade="):
        assert linearize(model("Delayed")).nstates == 6
    plain = control.ss(linearize(model("Delayed"), pade=2)) * 1
    assert plain(S) == pytest.approx(control.tf(*control.pade(2, 2))(S) / (S + 1))
    with pytest.raises(cosim.InputError, match="pade must be a whole number"):
        linearize(model("Delayed"), pade=-1)


def test_sampled_forms_are_exact(model):
    system, t = linearize(model("Delayed"), pade=1), 0.7 * np.arange(12)
    expected = 1 - np.exp(-np.maximum(t - 2, 0))
    assert control.step_response(system.sample(0.7), t).outputs == pytest.approx(expected)
    run = cosim.System()
    run.add("g", LTI(system))
    run.add("step", Step(after=1, at=0))
    run.connect("step.y", "g.u")
    assert run.simulate(t[-1], 0.7)["g.y"] == pytest.approx(expected)


@pytest.mark.parametrize("solver", ["native", "cvode"])
def test_a_trimmed_plant_starts_at_rest_with_its_pipes_full(model, compiler, solver):
    plant = cosim.FMU(model("Returning", compiler).path, solver=solver)
    point = trim(plant, outputs={"metered": 3})
    assert (point.inputs["q"], point.states["h"]) == pytest.approx((1.5, 9))
    system = cosim.System()
    system.add("p", point.fmu)
    rest = system.simulate(6, 0.5)
    assert rest["p.metered"] == pytest.approx(3, abs=1e-7)
    # A connection acts from the start, and not before it.
    system.set("p.q", 2)
    moved = system.simulate(2, 0.25)
    assert moved["p.fed"] == pytest.approx(np.where(moved.time < 0.8, 1.5, 2))
    assert moved["p.metered"][moved.time <= 1.5] == pytest.approx(3)
    assert moved["p.metered"][-1] > 3.005


def test_a_recycle_is_linearised_at_its_steady_state(model, compiler):
    assert not linearize(model("Returning", compiler), pade=0).steady
    system = linearize(trim(model("Returning", compiler)), "q", "metered", pade=3)
    assert system.steady
    expected = np.exp(-1.5 * S) / (20 * S + 1 - 0.5 * np.exp(-3.3 * S))
    assert system(S) == pytest.approx(expected, rel=1e-6)


def test_states_alone_do_not_replace_a_history(model):
    with pytest.raises(cosim.InputError, match=r"history would stay. Use trim, or give delay\(1\)"):
        cosim.FMU(model("Delayed").path, states={"x": 1})


def test_tuning_takes_the_whole_dead_time_exactly(model, compiler):
    lags = control.tf([2], [8, 6, 1])
    found = tune(model("Ways", compiler), input="u", output="chain")
    expected = tune(lags, delay=4.45)
    assert found.arguments == pytest.approx(expected.arguments)
    assert found.gain_margin == pytest.approx(expected.gain_margin)


def test_tuning_a_recycle(model):
    with pytest.warns(cosim.CosimWarning, match="Pade forms of order 6"):
        found = tune(model("Returning"), input="q", output="metered")
    s = 1j * np.linspace(0.01, 5, 50_000)
    law = found.arguments["kc"] * (1 + 1 / (found.arguments["ti"] * s))
    loop = law * np.exp(-1.5 * s) / (20 * s + 1 - 0.5 * np.exp(-3.3 * s))
    crossing = np.argmax(np.unwrap(np.angle(loop)) < -np.pi)
    assert found.gain_margin == pytest.approx(1 / abs(loop[crossing]), rel=1e-3)


def rewritten(fmu, path, change):
    with zipfile.ZipFile(fmu.path) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, change(data.decode()) if name == "modelDescription.xml" else data)
    return cosim.FMU(path)


@pytest.mark.parametrize("use", [linearize, trim, lambda fmu: MPC(fmu, 5, rate_weights=1)])
def test_a_declared_delay_without_ports_is_refused(model, tmp_path, use):
    older = rewritten(model("Delayed"), tmp_path / "a.fmu", lambda x: x.replace("ports=", "p="))
    with pytest.raises(cosim.InputError, match="has a dead time that its FMU does not let be"):
        use(older)


def test_a_spatial_distribution_is_refused(build_text, compiler):
    text = """model Belt
      input Real u(start = 0);
      output Real y;
      Real x(start = 0, fixed = true), back;
    equation
      der(x) = 0.2;
      (back, y) = spatialDistribution(u, 0.0, x, true, {0.0, 1.0}, {0.0, 0.0});
    end Belt;"""
    with pytest.raises(cosim.InputError, match="with delay in place of any spatialDistribution"):
        linearize(build_text(text, compiler=compiler))


@pytest.mark.parametrize("use", [linearize, trim])
def test_another_tools_delay_is_found_by_its_effect(model, tmp_path, recwarn, use):
    def foreign(text):
        text = re.sub("<VendorAnnotations>.*</VendorAnnotations>", "", text, flags=re.DOTALL)
        return text.replace('generationTool="cosim ', 'generationTool="Other ')

    use(rewritten(model("Linear"), tmp_path / "plain.fmu", foreign))
    assert not recwarn
    with pytest.warns(cosim.CosimWarning, match=r"der\(x\) of Small.Delayed depends on the past"):
        use(rewritten(model("Delayed"), tmp_path / "late.fmu", foreign))


def test_the_command_prints_dead_times_and_plots(cli, model, tmp_path):
    status, out, err = cli("linearize", model("Ways").path, "--out", "plots")
    rows = [line.split() for line in out.splitlines()]
    assert (status, err) == (0, "")
    assert ["chain", "4.45", "-"] in rows
    assert ["recycled", "-", "0"] in rows
    assert "A dead time in a loop makes endlessly many" in out
    assert (tmp_path / "plots/step.png").is_file()
