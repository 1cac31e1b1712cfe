"""A small valid scenario for tests to change."""

TANKS = """
version = 1

[simulation]
stop = 60
step = 0.5

[components.plant]
model = "ProcessPlants.Plants.ThreeTank"
parameters = { "tank1.area" = 0.0176 }

[components.setpoint]
type = "Step"
before = 0.05
after = 0.06
at = 10

[components.lc]
type = "PID"
period = 1.0
kp = 2e-3
ki = 4e-5
bias = 1.69368e-4
limits = [0, 1e-3]

[connections]
"lc.setpoint" = "setpoint.y"
"lc.measurement" = "plant.h3"
"plant.q1" = "lc.u"

[[checks]]
signal = "plant.h3"
setpoint = "lc.setpoint"
iae = { max = 1 }
"""


def edited(*pairs, text=TANKS):
    """The text with each (old, new) replaced. A lone text is added at the end."""
    for pair in pairs:
        if isinstance(pair, str):
            text += f"\n{pair}\n"
        else:
            assert pair[0] in text, pair[0]
            text = text.replace(*pair)
    return text


def saved(folder, text=TANKS, name="s.toml"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name
