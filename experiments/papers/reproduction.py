"""What every paper's script returns: printed values beside computed ones, and its figures."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..output.report import Block, Report, Table, Text


@dataclass(frozen=True)
class Check:
    """A value that the paper prints, beside the one computed here.

    `computed` must lie within the absolute `tolerance` of `printed` or, where the paper has a
    misprint or prints no number, of `corrected`; `note` then says why.
    """

    label: str
    printed: float | None
    computed: float
    tolerance: float
    corrected: float | None = None
    note: str = ""

    @property
    def passed(self) -> bool:
        target = self.printed if self.corrected is None else self.corrected
        return target is not None and bool(abs(self.computed - target) <= self.tolerance)


@dataclass(frozen=True)
class Reproduction:
    """One paper, recomputed: its checks, then further tables and figures.

    `not_reproduced` maps each printed result that no check vouches for to the reason.
    """

    title: str
    checks: Sequence[Check]
    blocks: Sequence[Block]
    not_reproduced: Mapping[str, str] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def report(self) -> Report:
        """The side-by-side table, followed by the blocks."""
        rows = [
            [
                check.label,
                *map(_number, (check.printed, check.corrected, check.computed, check.tolerance)),
                "yes" if check.passed else "NO",
            ]
            for check in self.checks
        ]
        columns = ["value", "printed", "corrected", "computed", "tolerance", "within"]
        notes = "\n".join(dict.fromkeys(check.note for check in self.checks if check.note))
        data = {
            "title": self.title,
            "passed": self.passed,
            "checks": [vars(check) | {"passed": check.passed} for check in self.checks],
            "not_reproduced": dict(self.not_reproduced),
        }
        table = Table("Printed and computed", columns, rows, notes)
        gaps = [
            Text(f"{what} is not reproduced. {why}") for what, why in self.not_reproduced.items()
        ]
        return Report(self.title, data, [table, *gaps, *self.blocks])


def _number(value: float | None) -> str:
    return "–" if value is None else f"{value:.6g}"


def run_script(file: str) -> None:
    """Run the paper's script at `file` as `jointstock reproduce NAME` does."""
    from ..cli import main

    main(["reproduce", Path(file).stem.replace("_", "-"), *sys.argv[1:]])
