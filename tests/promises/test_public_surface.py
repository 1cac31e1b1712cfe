"""A program written against a release keeps working: surface.txt may only grow."""

from support import surface


def test_nothing_that_was_listed_is_gone():
    assert surface.broken(surface.listed(), surface.offered()) == []


def test_every_addition_is_listed():
    assert sorted(surface.promised() - surface.listed()) == [], "`make surface` adds them"


def test_a_call_may_require_less_but_not_more():
    old = {"f requires: a b", "f(c=1)"}
    assert surface.broken(old, {"f requires: a", "f(b=2)", "f(c=1)"}) == []
    assert surface.broken(old, {"f requires: a b d", "f(c=2)"}) == ["f requires: a b", "f(c=1)"]
