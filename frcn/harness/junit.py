"""Verdicts as JUnit XML."""

import re
from collections.abc import Sequence
from xml.etree import ElementTree

from .gate import Verdict


def printable(text: str) -> str:
    """XML has no way to write most control characters, and a console sends them."""
    return re.sub("[^\t\n -\ud7ff\ue000-\ufffd]", "?", text)


def junit(verdicts: Sequence[Verdict]) -> bytes:
    failures = sum(verdict.failure == "numerical" for verdict in verdicts)
    errors = sum(not verdict.passed for verdict in verdicts) - failures
    counts = {"tests": str(len(verdicts)), "failures": str(failures), "errors": str(errors)}
    suites = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(suites, "testsuite", counts, name="frcn gate")
    for verdict in verdicts:
        names = {"classname": printable(verdict.board), "name": printable(f"{verdict.cell} {verdict.where}")}
        case = ElementTree.SubElement(suite, "testcase", names, time=str(verdict.seconds))
        if verdict.stage:
            properties = ElementTree.SubElement(case, "properties")
            ElementTree.SubElement(properties, "property", name="stage", value=printable(verdict.stage))
        if not verdict.passed:
            message = printable(verdict.message)
            tag = "failure" if verdict.failure == "numerical" else "error"
            cause = ElementTree.SubElement(case, tag, type=verdict.failure, message=message.split("\n")[0])
            cause.text = message
    ElementTree.indent(suites)
    return ElementTree.tostring(suites, "utf-8", xml_declaration=True) + b"\n"
