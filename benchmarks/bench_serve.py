"""`cosim serve` with 1,000 signals every 100 ms, and a subscriber in another process."""

import asyncio
import itertools
import json
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psutil
from asyncua import Client, ua

from harness import Figure

SIGNALS, STEP, STEPS, HISTORY = 1000, 0.1, 200, 10_000
MODEL = f"""
model Lags
  input Real u(start = 1);
  output Real y[{SIGNALS}](each unit = "K", each start = 0, each fixed = true);
equation
  for k in 1:{SIGNALS} loop
    der(y[k]) = (u - y[k]) / (1000 + k);
  end for;
end Lags;
"""
SCENARIO = f"""
simulation = {{ step = {STEP}, stop = 1 }}
components.plant = {{ model = "Lags", source = "Lags.mo", compiler = "embedded" }}
"""


@contextmanager
def served():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "Lags.mo").write_text(MODEL)
        (folder / "lags.toml").write_text(SCENARIO)
        words = "-m cosim serve lags.toml --port 0 --paused --stop never --no-report --out out"
        command = [sys.executable, *words.split()]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
        with psutil.Popen(command, cwd=folder, **streams) as server:
            try:
                yield server, server.stdout.readline().split()[-1], folder / "out"
            finally:
                if server.poll() is None:
                    server.kill()


def connected(url):
    client = Client(url, timeout=30, watchdog_intervall=30)
    client.session_timeout = 60_000  # it warns when the server shortens its own
    return client


async def run_to(client, time, speed):
    control = client.get_node("ns=2;s=Simulation")
    await control.call_method("2:SetSpeed", speed)
    await control.call_method("2:Resume")
    while await client.get_node("ns=2;s=Time").read_value() < time:
        await asyncio.sleep(0.25)
    await control.call_method("2:Pause")
    return await client.get_node("ns=2;s=Time").read_value()


async def subscribed(server, url):
    """Every signal changes at every step, and the client writes the input as often."""
    received = 0

    async def count(result):
        nonlocal received
        data = result.NotificationMessage.NotificationData or ()
        received += sum(len(each.MonitoredItems) for each in data)

    async def keep_writing():
        for k in itertools.count():
            await client.get_node("ns=2;s=plant.u").write_value(2.0 + k % 2)
            await asyncio.sleep(STEP)

    async with connected(url) as client:
        wanted = ua.CreateSubscriptionParameters(1000 * STEP, 1000, 100, 0, True)
        made = await client.uaclient.create_subscription(wanted, count)
        items = [
            ua.MonitoredItemCreateRequest(
                ua.ReadValueId(ua.NodeId(f"plant.y[{k}]", 2), ua.AttributeIds.Value),
                ua.MonitoringMode.Reporting,
                ua.MonitoringParameters(ClientHandle=k, QueueSize=10),
            )
            for k in range(1, SIGNALS + 1)
        ]
        request = ua.CreateMonitoredItemsParameters(made.SubscriptionId, ItemsToCreate=items)
        await client.uaclient.create_monitored_items(request)
        writing, busy = asyncio.create_task(keep_writing()), sum(server.cpu_times()[:2])
        steps = round(await run_to(client, STEPS * STEP, 1.0) / STEP)
        busy = sum(server.cpu_times()[:2]) - busy
        writing.cancel()
        await asyncio.sleep(1)
        overruns = await client.get_node("ns=2;s=Overruns").read_value()
    return steps, overruns, received / (SIGNALS * (steps + 1)), busy / steps


async def growth(server, url):
    """Of memory, as fast as it goes, once the buffer of rows is full."""
    async with connected(url) as client:
        control, sizes = client.get_node("ns=2;s=Simulation"), []
        time = 0.0
        for steps in (HISTORY // 5, HISTORY):
            time = await run_to(client, time + steps * STEP, 1e6)
            sizes.append((time, server.memory_info().rss))
        await control.call_method("2:Stop")
    (first, before), (last, after) = sizes
    return (after - before) / (8 * SIGNALS * (last - first) / STEP)


def measure():
    with served() as (server, url, out):
        steps, overruns, share, busy = asyncio.run(subscribed(server, url))
        detail = f"in {steps} steps, at {1e3 * busy:.0f} ms of the server's CPU for each"
        yield Figure("1,000 signals every 100 ms: overruns", overruns, "", at_most=0, detail=detail)
        yield Figure("values that reached the subscriber", 100 * share, "%", at_least=100)
        grown = asyncio.run(growth(server, url))
        assert server.wait() == 0
        assert json.loads((out / "metrics.json").read_text())["complete"]
        yield Figure("growth of memory, against that of the rows", grown, "x", at_most=0.1)
