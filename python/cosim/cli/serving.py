"""The work of `cosim serve`."""

from __future__ import annotations

import argparse
import gc
import getpass
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cosim.checks.judging import assess
from cosim.checks.outcomes import Outcome, Run
from cosim.checks.running import interrupted_run, run_from
from cosim.cli import starting
from cosim.cli.console import show
from cosim.cli.options import parse_assignments, parse_value
from cosim.cli.running import conclude, recording
from cosim.display.text import printable
from cosim.errors import CosimError, InputError, SimulationError, unknown_name
from cosim.files import require_writable, stem_of
from cosim.master.parts.settings import checked_settings
from cosim.master.system import layout_of
from cosim.reports.run_folder import write_folder
from cosim.results.storage import RESULT_FILE
from cosim.scenario.loading import load_scenario
from cosim.scenario.scenario import Scenario, complete
from cosim.serve.access import Access, Login, read_login
from cosim.serve.desk import Desk
from cosim.serve.plant import Plant
from cosim.serve.server import Server

PASSWORD_VARIABLE = "COSIM_PASSWORD"
_NEVER = "never"


def serve_scenario(arguments: argparse.Namespace) -> int:
    access = Access(arguments.host, arguments.port, _login(arguments))
    out = arguments.out or Path("results") / stem_of(arguments.file)
    require_writable(out / RESULT_FILE)
    scenario = _scenario(arguments)
    system, is_endless = scenario.system(), arguments.stop == _NEVER
    # It logs each refusal of a client as an error of its own.
    logging.getLogger("asyncua").setLevel(
        logging.WARNING if arguments.verbose else logging.CRITICAL
    )
    with scenario.reporting():
        settings = checked_settings(scenario.settings() | ({"stop": None} if is_endless else {}))
        plant = Plant(layout_of(system), settings).launch()
    with plant:
        plant.open()
        desk = Desk(plant, arguments.speed, paused=arguments.paused, warn=_warn)
        run = _serve(desk, access, scenario, is_endless)
    if run.error or not plant.finished:  # the checks are made for the whole run
        scenario = scenario.with_data(scenario.data | {"checks": []}, scenario.variant)
    outcome = Outcome(scenario.path, scenario.title, runs=[run])
    try:
        if run.result is not None:
            complete(run.result, scenario, system, scenario.settings())
        outcome = assess({scenario.name: scenario}, [run], alone=True)
    except (CosimError, KeyboardInterrupt):
        write_folder(outcome, out, report=False)  # this run cannot be had again
        raise
    status = conclude(outcome, out, report=not arguments.no_report)
    if desk.is_interrupted:
        raise KeyboardInterrupt
    return status


def _serve(desk: Desk, access: Access, scenario: Scenario, is_endless: bool) -> Run:
    plant = desk.plant
    if starting.owns_process:
        gc.disable()
    try:
        with _ending_gently(desk), Server(desk, access, scenario.title) as server:
            if starting.owns_process:
                gc.freeze()  # a search of the address space for garbage takes longer than a step
                gc.enable()
            writable = sum(tag.is_writable for tag in plant.tags)
            what = f"{len(plant.tags)} signals, {writable} of them writable,"
            show([printable(f"Serving {what} at {server.url}")])
            desk.run()
        run = Run(scenario.name, result := plant.result())
        if not (plant.finished or is_endless):
            how = "interrupted" if desk.is_interrupted else "stopped by a client"
            result.info["status"] = "interrupted" if desk.is_interrupted else "terminated"
            result.info["message"] = f"{how} at t = {plant.time:.12g} s"
            result.info["notes"] += [result.info["message"]] if desk.is_interrupted else []
    except SimulationError as error:
        error.result = plant.salvage("failed", str(error))
        run = run_from(scenario.name, error)
    except KeyboardInterrupt:
        if not desk.is_interrupted:
            raise
        stuck = f"interrupted at t = {plant.time:.12g} s"
        run = interrupted_run(scenario.name, plant.salvage("interrupted", stuck))
    if run.result is not None:
        run.result.info["realtime"] = desk.summary()
    return run


def _login(arguments: argparse.Namespace) -> Login | None:
    # No compiler or other program that the run starts is to inherit it.
    password = os.environ.pop(PASSWORD_VARIABLE, None)
    given = {f"--{key}": getattr(arguments, key) for key in ("certificate", "key", "user")}
    missing = [flag for flag, value in given.items() if value is None]
    if len(missing) == len(given):
        return None
    if missing:
        raise InputError(f"a login needs {' and '.join(missing)} too")
    if password is None and not (sys.stdin and sys.stdin.isatty()):
        raise InputError(f"set {PASSWORD_VARIABLE}, since there is no terminal to ask for it")
    if password is None:
        password = getpass.getpass(printable(f"Password for {arguments.user}: "))
    return read_login(arguments.certificate, arguments.key, arguments.user, password)


def _scenario(arguments: argparse.Namespace) -> Scenario:
    overrides = parse_assignments(arguments.set)
    for key in ("stop", "step"):
        if (text := getattr(arguments, key)) is not None and (key, text) != ("stop", _NEVER):
            overrides[f"simulation.{key}"] = parse_value(text)
    variants = load_scenario(arguments.file, overrides).variants()
    name = next(iter(variants)) if arguments.variant is None else arguments.variant
    if name not in variants:
        raise unknown_name("variant", name, variants)
    return recording(variants[name], arguments.record) if arguments.record else variants[name]


def _warn(text: str) -> None:
    show([printable(f"warning: {text}")], sys.stderr)


@contextmanager
def _ending_gently(desk: Desk) -> Iterator[None]:
    """The first Ctrl-C, or request to terminate, lets the step end. The second does not."""

    def handle(*_: object) -> None:
        if desk.is_interrupted:
            raise KeyboardInterrupt
        desk.interrupt()

    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    heeded = [each for each in numbers if signal.getsignal(each) is not signal.SIG_IGN]
    before = {number: signal.signal(number, handle) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
