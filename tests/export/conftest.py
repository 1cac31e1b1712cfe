import pytest


@pytest.fixture(scope="session")
def unequal():
    """The signals of a cosim result that another tool's columns miss by 1e-5 of their size."""

    def unequal(ours, theirs, names=None):
        return [
            name
            for name in names or ours
            if not abs(theirs[name] - 1.0 * ours[name]).max() <= 1e-5 * abs(1.0 * ours[name]).max()
        ]

    return unequal
