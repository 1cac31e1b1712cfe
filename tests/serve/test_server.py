"""What a client sees of a served plant, and what it can do to it."""

import math
import queue
import time

import pytest
from asyncua import ua

import cosim
from cosim.control import Step
from support.serving import Screen, Valve, served

MODEL = """
model Vessel
  type Mode = enumeration(idle, heating);
  parameter Real gain(min = 0) = 1 "Gain";
  input Real u(unit = "kg/s", min = 0, max = 5, start = 0) "Inflow";
  input Real v(start = 0);
  input Real fed(start = 0);
  input Integer count(min = 0, max = 9, start = 1);
  input Boolean open(start = false);
  input Mode mode(start = Mode.idle);
  output Real x(unit = "kg", start = 0, fixed = true) "Content";
  output Real sum(unit = "furlong");
  output Integer twice = 2 * count;
  output Boolean shut = not open;
equation
  der(x) = gain * u + v - x;
  sum = u + fed + (if mode == Mode.heating then 100 else 0);
end Vessel;
"""
STEP = 0.5
RISE = 1 - math.exp(-STEP)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    source = tmp_path_factory.mktemp("serve") / "Vessel.mo"
    source.write_text(MODEL)
    system = cosim.System()
    system.add("plant", cosim.FMU(cosim.build("Vessel", source=source, compiler="embedded")))
    system.add("valve", Valve())
    system.add("load", Step(before=0, after=1, at=1))
    system.set("valve.wanted", 0)
    system.connect("valve.y", "plant.v")
    system.connect("load.y", "plant.fed")
    with served(system, STEP, tolerance=1e-9, record=["plant.x"]) as (desk, url), Screen(url) as c:
        c.call("SaveSnapshot", "start")
        yield desk, url, c


@pytest.fixture
def client(server):
    *_, client = server
    client.call("Pause")
    client.call("RestoreSnapshot", "start")
    return client


def status_of(function, *arguments):
    with pytest.raises(ua.UaStatusCodeError) as refusal:
        function(*arguments)
    return ua.StatusCode(refusal.value.code).name


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_signals_have_their_units_ranges_and_descriptions(client):
    u = client.nodes.objects.get_child(["2:plant", "2:u"])
    assert u.nodeid == ua.NodeId("plant.u", 2)
    assert u.read_description().Text == "Inflow"
    assert u.get_child("EURange").read_value() == ua.Range(0, 5)
    unit = u.get_child("EngineeringUnits").read_value()
    assert (unit.DisplayName.Text, unit.UnitId) == ("kg/s", 4933459)
    odd = client.node("plant.sum").get_child("EngineeringUnits").read_value()
    assert (odd.DisplayName.Text, odd.UnitId) == ("furlong", -1)
    half = client.node("plant.gain").get_child("EURange").read_value()
    assert half.Low == 0
    assert math.isnan(half.High)
    assert "1 = idle, 2 = heating" in client.node("plant.mode").read_description().Text


def test_only_unconnected_inputs_and_tunable_parameters_are_writable(client):
    folders = [client.node(f"{name}.") for name in ("plant", "valve", "load")]
    nodes = [
        node for each in (*folders, client.node("Simulation")) for node in each.get_variables()
    ]
    writable = {
        node.nodeid.Identifier
        for node in nodes
        if node.read_attribute(ua.AttributeIds.AccessLevel).Value.Value & 2
    }
    expected = {f"plant.{name}" for name in ("u", "count", "open", "mode", "gain")}
    assert writable == expected | {"valve.wanted"}
    for node in nodes:
        if node.nodeid.Identifier not in writable:
            assert status_of(node.write_value, 1.0) == "BadNotWritable"
    renamed = ua.DataValue(ua.LocalizedText("other"))
    rename = client.node("plant.u").write_attribute
    assert status_of(rename, ua.AttributeIds.DisplayName, renamed) == "BadNotWritable"
    assert status_of(client.nodes.objects.add_folder, 2, "mine") == "BadUserAccessDenied"


@pytest.mark.parametrize(
    ("name", "value", "status"),
    [
        ("plant.u", 5.5, "BadOutOfRange"),
        ("plant.u", -1e-9, "BadOutOfRange"),
        ("plant.gain", math.inf, "BadOutOfRange"),
        ("valve.wanted", math.nan, "BadOutOfRange"),
        ("plant.count", ua.Variant(10, ua.VariantType.Int32), "BadOutOfRange"),
        ("plant.mode", ua.Variant(3, ua.VariantType.Int32), "BadOutOfRange"),
        ("plant.u", "2 kg/s", "BadTypeMismatch"),
        ("plant.u", True, "BadTypeMismatch"),
        ("plant.u", [1.0], "BadTypeMismatch"),
        ("plant.u", ua.Variant(), "BadTypeMismatch"),
        ("plant.count", 2.0, "BadTypeMismatch"),
        ("plant.u", ua.DataValue(1.0, ua.StatusCode(ua.StatusCodes.Bad)), "BadWriteNotSupported"),
    ],
)
def test_a_bad_write_gets_its_status_and_changes_nothing(client, name, value, status):
    before = client[name]
    assert status_of(client.__setitem__, name, value) == status
    client.call("Step")
    assert [client[n] for n in (name, "plant.x", "plant.sum", "plant.twice")] == [before, 0, 0, 2]


def test_each_value_of_a_request_has_its_own_status(client):
    nodes = [client.node(name).nodeid for name in ("plant.u", "plant.q", "plant.gain")]
    values = [ua.DataValue(2.0), ua.DataValue(1.0), ua.DataValue(-1.0)]
    writing = client.aio_obj.uaclient.write_attributes(nodes, values, ua.AttributeIds.Value)
    names = [each.name for each in client.tloop.post(writing)]
    assert names == ["Good", "BadNodeIdUnknown", "BadOutOfRange"]
    assert (client["plant.u"], client["plant.gain"]) == (2, 1)


def test_a_write_counts_at_once_even_through_a_block(client):
    assert status_of(client.__getitem__, "valve.y") == "BadWaitingForInitialData"
    client["plant.u"], client["plant.gain"], client["valve.wanted"] = 2.0, 3.0, 0.5
    assert client["plant.sum"] == 2
    assert client.call("Step") == client["Time"] == STEP
    assert client["plant.x"] == pytest.approx(7 * RISE, rel=1e-6)
    client["valve.wanted"] = -3.0
    client.call("Step")
    assert client["plant.x"] == pytest.approx(7 * RISE * (1 - RISE), rel=1e-6)
    assert (client["plant.sum"], client["valve.y"]) == (3, -6)


def test_integers_booleans_and_enumerations_keep_their_types(client):
    client["plant.count"] = ua.Variant(4, ua.VariantType.Int32)
    client["plant.mode"] = ua.Variant(2, ua.VariantType.Int32)
    client["plant.open"] = True
    client.call("Step")
    assert client.node("plant.twice").read_data_value().Value == ua.Variant(8, ua.VariantType.Int32)
    assert client["plant.shut"] is False
    assert client["plant.sum"] == 100


def test_a_snapshot_brings_back_the_state_and_what_was_written(client):
    client["plant.u"], client["plant.gain"] = 1.0, 2.0
    client.call("Step")
    client.call("SaveSnapshot", "../warm")
    client["plant.u"], client["plant.gain"] = 5.0, 9.0
    client.call("Step")
    assert client.call("RestoreSnapshot", "../warm") == client["Time"] == STEP
    assert (client["plant.u"], client["plant.gain"]) == (1, 2)
    client.call("Step")
    assert client["plant.x"] == pytest.approx(2 * (1 - math.exp(-2 * STEP)), rel=1e-6)
    assert client["Snapshots"] == ["start", "../warm"]


@pytest.mark.parametrize(
    ("call", "status"),
    [
        (("RestoreSnapshot", __file__), "BadNotFound"),
        (("SaveSnapshot", ""), "BadOutOfRange"),
        (("SetSpeed", 0.0), "BadOutOfRange"),
        (("SetSpeed", math.nan), "BadOutOfRange"),
        (("SetSpeed", "2"), "BadInvalidArgument"),
        (("SetSpeed",), "BadArgumentsMissing"),
        (("Step", 2), "BadTooManyArguments"),
    ],
)
def test_a_bad_call_gets_its_status(client, call, status):
    assert status_of(client.call, *call) == status
    assert (client["Time"], client["State"]) == (0, "paused")


def test_it_runs_no_faster_than_its_speed_and_stands_when_paused(client):
    client.call("SetSpeed", 50.0)
    began = time.perf_counter()
    client.call("Resume")
    assert (client["State"], client["Speed"]) == ("running", 50)
    assert status_of(client.call, "Step") == "BadInvalidState"
    wait_until(lambda: client["Time"] >= 10)
    client.call("Pause")
    reached = client["Time"]
    assert reached <= 50 * (time.perf_counter() - began)
    time.sleep(0.05)
    assert client["Time"] == reached


class Changes(queue.SimpleQueue):
    def datachange_notification(self, node, value, data):
        self.put(value)


def test_a_subscriber_gets_what_a_reader_gets(client):
    class Whole(queue.SimpleQueue):
        def datachange_notification(self, node, value, data):
            self.put((node.nodeid.Identifier, data.monitored_item.Value))

    seen, names = Whole(), ("plant.gain", "plant.shut", "State", "Snapshots", "valve.y")
    subscription = client.create_subscription(10, seen)
    subscription.subscribe_data_change([client.node(name) for name in names])
    read = {n: client.node(n).read_data_value(raise_on_bad_status=False) for n in names}
    assert dict(seen.get(timeout=60) for _ in names) == read
    subscription.delete()


def test_a_deadband_lets_a_slow_drift_through(client):
    seen = Changes()
    subscription = client.create_subscription(10, seen)
    client.tloop.post(subscription.aio_obj.deadband_monitor(client.node("Time").aio_obj, 1.2))
    for _ in range(7):
        client.call("Step")
    assert [seen.get(timeout=60) for _ in range(3)] == [0, 1.5, 3]
    subscription.delete()


def test_a_client_that_vanishes_leaves_the_run_and_its_last_write(server, client):
    other = Screen(server[1])
    other.connect()
    other.create_subscription(10, Changes()).subscribe_data_change(other.node("plant.x"))
    other["plant.u"] = 2.0
    other.call("SetSpeed", 500.0)
    other.call("Resume")
    other.tloop.loop.call_soon_threadsafe(other.aio_obj.uaclient.protocol.transport.abort)
    since = client["Time"]
    wait_until(lambda: client["Time"] > since + 30)
    assert client["plant.x"] == pytest.approx(2)
    other.disconnect()
