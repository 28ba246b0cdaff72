"""The outcome of a replay, for people and for CI."""

import re
from dataclasses import dataclass, field
from xml.etree import ElementTree

from pcc_ik_ros.model.files import PathLike, atomic_write

_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass
class Outcome:
    """Of one call or path. `gap` says what of it could not be compared, and why."""

    node: str
    label: str
    is_path: bool
    compared: bool = False
    differences: list[str] = field(default_factory=list)
    gap: str = ""
    remark: str = ""


@dataclass
class Report:
    outcomes: list[Outcome] = field(default_factory=list)

    @property
    def nodes(self) -> list[str]:
        return list(dict.fromkeys(one.node for one in self.outcomes))

    def count(self, paths: bool) -> int:
        return sum(one.compared and one.is_path == paths for one in self.outcomes)

    @property
    def gaps(self) -> int:
        return sum(bool(one.gap) for one in self.outcomes)

    def _names(self) -> list[tuple[str, Outcome]]:
        several = len(self.nodes) > 1
        return [(f"{one.node} " * several + one.label, one) for one in self.outcomes]

    @property
    def differences(self) -> list[str]:
        return [f"{name}: {line}" for name, one in self._names() for line in one.differences]

    @property
    def notes(self) -> list[str]:
        """Each reason once, with what it holds for."""
        reasons: dict[str, list[str]] = {}
        for name, one in self._names():
            if one.gap:
                how = "compared only in part" if one.compared else "not compared"
                reasons.setdefault(f"{how}: {one.gap}", []).append(name)
            if one.remark:
                reasons.setdefault(one.remark, []).append(name)
        return [
            f"{', '.join(names[:5])}{f' and {len(names) - 5} more' * (len(names) > 5)}: {reason}."
            for reason, names in reasons.items()
        ]

    @property
    def summary(self) -> str:
        gaps = f"; {self.gaps} could not be compared in full" * bool(self.gaps)
        return (
            f"{', '.join(self.nodes)}: {self.count(False)} calls and {self.count(True)} paths "
            f"replayed, {len(self.differences)} differences{gaps}."
        )

    def passes(self, strict: bool) -> bool:
        anything = any(one.compared for one in self.outcomes)
        return anything and not self.differences and not (strict and self.gaps)

    def write_junit(self, path: PathLike, strict: bool) -> None:
        """A test case for each outcome. A gap is skipped, unless it fails the replay."""
        gaps_fail = strict or not any(one.compared for one in self.outcomes)
        suite = ElementTree.Element("testsuite", name="pcc-ik replay", errors="0")
        for one in self.outcomes:
            case = ElementTree.SubElement(
                suite, "testcase", classname=_text(one.node), name=one.label
            )
            if lines := [*one.differences, *filter(None, [one.gap])]:
                tag = "failure" if one.differences or gaps_fail else "skipped"
                child = ElementTree.SubElement(case, tag, message=_text(lines[0]))
                child.text = _text("\n".join([*lines, one.remark]).strip())
        for name, found in (("tests", "*"), ("failures", "*/failure"), ("skipped", "*/skipped")):
            suite.set(name, str(len(suite.findall(found))))
        with atomic_write(path) as stream:
            stream.write(ElementTree.tostring(suite, "utf-8", xml_declaration=True))


def _text(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)
