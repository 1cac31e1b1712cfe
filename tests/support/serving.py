"""A served plant whose answers are known, on a free port of the loopback address."""

import threading
from contextlib import contextmanager

from asyncua import ua
from asyncua.sync import Client

import cosim
from cosim.master.parts.settings import make_settings
from cosim.master.system import layout_of
from cosim.serve.access import Access
from cosim.serve.desk import Desk
from cosim.serve.plant import Plant
from cosim.serve.server import Server


class Valve(cosim.Block):
    inputs, outputs = ("wanted",), ("y",)

    def step(self, t, dt, wanted):
        return 2 * wanted


@contextmanager
def opened(system, step, **settings):
    with Plant(layout_of(system), make_settings(step=step, **settings)).launch() as plant:
        plant.open()
        yield plant


@contextmanager
def served(system, step, login=None, **settings):
    """It is paused. Gives the desk and the URL."""
    with opened(system, step, **settings) as plant:
        desk = Desk(plant, 1.0, paused=True, warn=print)
        with Server(desk, Access(login=login), "Test") as server:
            running = threading.Thread(target=desk.run)
            running.start()
            try:
                yield desk, server.url
            finally:
                desk.interrupt()
                running.join()


class Screen(Client):
    """A client that is patient with a busy machine, and names nodes briefly."""

    def __init__(self, url):
        super().__init__(url, timeout=60)
        self.aio_obj._watchdog_intervall = 60

    def node(self, name):
        return self.get_node(ua.NodeId(name, 2))

    def __getitem__(self, name):
        return self.node(name).read_value()

    def __setitem__(self, name, value):
        self.node(name).write_value(value)

    def call(self, method, *arguments):
        return self.node("Simulation").call_method(ua.NodeId(method, 2), *arguments)
