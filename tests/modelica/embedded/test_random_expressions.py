"""Random expression trees give the same values and slopes through an FMU as in Python."""

import math
import random

import pytest

from support.fmi_calls import ME, instance

# Modelica, and the same in Python. Each is defined for all operands.
FORMS = [
    ("({} + {})", lambda a, b: a + b),
    ("({} - {})", lambda a, b: a - b),
    ("({}*{})", lambda a, b: a * b),
    ("({} - {}*{} + {})", lambda a, b, c, d: a - b * c + d),
    ("({}/(1 + {}^2))", lambda a, b: a / (1 + b**2)),
    ("(-{}^2)", lambda a: -(a**2)),
    ("(-{})", lambda a: -a),
    ("((2 + sin({}))^tanh({}))", lambda a, b: (2 + math.sin(a)) ** math.tanh(b)),
    ("cos({})", math.cos),
    ("tan(sin({}))", lambda a: math.tan(math.sin(a))),
    ("asin(cos({})/2)", lambda a: math.asin(math.cos(a) / 2)),
    ("acos(sin({})/2)", lambda a: math.acos(math.sin(a) / 2)),
    ("sinh(atan({}))", lambda a: math.sinh(math.atan(a))),
    ("cosh(atan({}))", lambda a: math.cosh(math.atan(a))),
    ("exp(-abs({}))", lambda a: math.exp(-abs(a))),
    ("log(1 + {}^2)", lambda a: math.log(1 + a**2)),
    ("log10(2 + cos({}))", lambda a: math.log10(2 + math.cos(a))),
    ("sqrt(1 + {}^4)", lambda a: math.sqrt(1 + a**4)),
    ("atan2({}, 2 + cos({}))", lambda a, b: math.atan2(a, 2 + math.cos(b))),
    ("min({}, {})", min),
    ("max({}, {})", max),
    ("sign({} - 0.321)", lambda a: math.copysign(1, a - 0.321)),
    ("floor({} + 0.123)", lambda a: math.floor(a + 0.123)),
    ("ceil({} + 0.123)", lambda a: math.ceil(a + 0.123)),
    ("div({} + 0.123, 0.7)", lambda a: math.trunc((a + 0.123) / 0.7)),
    ("mod({} + 0.123, -0.7)", lambda a: (a + 0.123) % -0.7),
    ("rem({} + 0.123, 0.7)", lambda a: math.fmod(a + 0.123, 0.7)),
    ("semiLinear({}, {}, {})", lambda a, b, c: a * (b if a >= 0 else c)),
    ("(if {} > 0.234 then {} else {})", lambda a, b, c: b if a > 0.234 else c),
    ("noEvent(if {} <= 0.234 then {} else {})", lambda a, b, c: b if a <= 0.234 else c),
    ("(if {} < 0.1 or not {} < 0.2 and {} >= 0.3 then 1 else 2)",
     lambda a, b, c: 1 if a < 0.1 or (b >= 0.2 and c >= 0.3) else 2),
]  # fmt: skip
NAMES = ("u", "w", "p", "q")


def grow(rng, depth):
    """The text of an expression, and its function of the named values."""
    if depth == 0 or rng.random() < 0.1:
        leaf = rng.choice([*NAMES, *NAMES, 0, 1, 2, 0.5, 3])
        return str(leaf), lambda values: values.get(leaf, leaf)
    form, function = rng.choice(FORMS)
    texts, operands = zip(*(grow(rng, depth - 1) for _ in range(form.count("{}"))), strict=True)
    return form.format(*texts), lambda values: function(*(each(values) for each in operands))


@pytest.mark.parametrize("seed", [1, 2])
def test_values_and_slopes(build_text, seed):
    rng = random.Random(seed)
    trees = [grow(rng, 4) for _ in range(80)]
    outputs = "".join(f"output Real y{i} = {text};\n" for i, (text, _) in enumerate(trees))
    path = build_text(
        f"model Trees\ninput Real u, w; parameter Real p = 1, q = 2;\n{outputs}end Trees;"
    )
    with instance(path, ME) as model:
        model.start()
        for _ in range(10):
            values = {name: rng.uniform(-2, 2) for name in NAMES}
            for name, value in values.items():
                model[name] = value
            for i, (text, function) in enumerate(trees):
                assert model[f"y{i}"] == pytest.approx(function(values), rel=1e-11, abs=1e-11), text
                left, right = (function(values | {"u": values["u"] + h}) for h in (-1e-6, 1e-6))
                slope = pytest.approx((right - left) / 2e-6, rel=1e-5, abs=1e-6)
                assert model.slope(f"y{i}", "u") == slope, text
