"""Packages of small models, each of which states its own answer in its comment."""

import math
import re


def answers(package):
    """The value of y at t = 1 for each model of a package's file."""
    found = re.findall(r'^  model (\w+) "(.*)"$', package.read_text(), re.MULTILINE)
    return {name: eval(formula, vars(math).copy()) for name, formula in found}


def with_all(package):
    """The text of the package, with a model All that has each of them, as an output of its name."""
    name = package.stem
    parts = "".join(
        f"    {name}.{n} of{n};\n    output Real y{n} = of{n}.y;\n" for n in answers(package)
    )
    return package.read_text().replace(
        f"end {name};", f"  model All\n{parts}  end All;\nend {name};"
    )
