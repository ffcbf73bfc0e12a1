"""A suite's result as JUnit XML."""

import re
from xml.etree import ElementTree

from hil.campaigns.suite import SuiteResult

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def junit_xml(result: SuiteResult) -> str:
    excused = result.excused
    errors = sum(run.verdict.invalid and run.trial.name not in excused for run in result.runs)
    failures = sum(not run.verdict.passed for run in result.runs) - errors - len(excused)
    tests = len(result.runs) + len(result.not_assessed)
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name=result.suite.name, tests=str(tests))
    suite.set("failures", str(failures))
    suite.set("errors", str(errors))
    suite.set("skipped", str(len(result.not_assessed) + len(excused)))
    properties = ElementTree.SubElement(suite, "properties")
    for name, value in result.to_json().items():
        if name in (
            "version",
            "vehicle",
            "seed",
            "sensors",
            "edition",
            "rig",
            "injections",
            "only",
        ) and value not in (None, []):
            ElementTree.SubElement(properties, "property", name=name, value=str(value))
    for run in result.runs:
        case = ElementTree.SubElement(suite, "testcase", classname=result.suite.name, name=run.trial.name)
        if run.trial.name in excused:
            ElementTree.SubElement(case, "skipped", message=f"forgiven after a repeat: {run.verdict.summary}")
        elif not run.verdict.passed:
            ElementTree.SubElement(
                case, "error" if run.verdict.invalid else "failure", message=run.verdict.summary
            )
        ElementTree.SubElement(case, "system-out").text = "\n".join(map(str, run.outcome.signals.events))
    for name, _, reason in result.not_assessed:
        case = ElementTree.SubElement(suite, "testcase", classname=result.suite.name, name=name)
        ElementTree.SubElement(case, "skipped", message=reason)
    ElementTree.indent(root)
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n'
        + _NOT_XML.sub("?", ElementTree.tostring(root, "unicode"))
        + "\n"
    )
