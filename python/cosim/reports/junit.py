"""JUnit XML, which CI services show as tests."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from cosim.checks.outcomes import Outcome
from cosim.display.text import printable
from cosim.files import StrPath, replacing


def suite_of(outcome: Outcome) -> Element:
    """A test case for each verdict, and one for each thing that could not run."""
    file = printable(outcome.path.as_posix())
    suite = Element("testsuite", name=file)
    if outcome.error:
        _case(suite, file, "scenario", "error", str(outcome.error))
    for run in outcome.runs:
        if run.error:
            _case(suite, file, f"{run.name}: simulation", "error", str(run.error))
        for verdict in (each for each in run.verdicts if each.passed is not None):
            name = f"{run.name}: {verdict.check}: {verdict.metric}"
            _case(
                suite,
                file,
                name,
                "system-out" if verdict.passed else "failure",
                verdict.explanation,
            )
    if not len(suite):
        _case(suite, file, "scenario", "skipped", "it has no checks")
    return _counted(suite)


def write_junit(path: StrPath, suites: Sequence[Element], problems: Sequence[str] = ()) -> None:
    """`problems` are failures that belong to no scenario."""
    root = Element("testsuites", name="cosim")
    root.extend(suites)
    if problems:
        suite = SubElement(root, "testsuite", name="cosim check")
        for problem in problems:
            _case(suite, "cosim check", problem, "failure", problem)
        _counted(suite)
    ElementTree.indent(_counted(root))
    with replacing(path) as scratch:
        ElementTree.ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)


def _case(suite: Element, file: str, name: str, kind: str, text: str) -> None:
    name = printable(name)
    # CI services keep one case of each name.
    if repeats := sum(each.get("name", "").partition(" #")[0] == name for each in suite):
        name = f"{name} #{repeats + 1}"
    detail = SubElement(SubElement(suite, "testcase", classname=file, name=name), kind)
    detail.text = printable(text)
    if kind != "system-out":
        detail.set("message", detail.text)


def _counted(element: Element) -> Element:
    tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    element.attrib.update({key: str(len(list(element.iter(tag)))) for key, tag in tags.items()})
    return element
