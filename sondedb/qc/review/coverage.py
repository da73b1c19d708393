"""Which checks tested a sounding. A sounding without flags has passed only those."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sondedb import formatting
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import VARIABLES
from sondedb.observations.kinds import SOUNDING
from sondedb.qc.checks import CHECKS


class Coverage(NamedTuple):
    """The checks that were switched on, by whether they could test one sounding. Both are empty if it is unchecked."""

    tested: list[str]
    untested: list[str]

    @classmethod
    def of(cls, enabled: Sequence[str], untested: Sequence[str]) -> "Coverage":
        return cls([name for name in enabled if name not in untested], list(untested))

    @property
    def is_thin(self) -> bool:
        """Whether most checks could not run, as on an ascent of wind alone."""
        return len(self.untested) > len(self.tested)

    def describe(self, sounding: Batch) -> str:
        """In a sentence or two. `sounding` is a batch of one, with its levels."""
        total = len(self.tested) + len(self.untested)
        if not total:
            return "No check has tested it."
        if not self.untested:
            return f"All {total} checks tested it."
        if self.is_thin:
            text = f"Most checks could not run: only {len(self.tested)} of {total} tested it."
        else:
            text = f"{len(self.tested)} of {total} checks tested it."
        lacking = []
        for variable, arrays in VARIABLES.items():
            if all(np.isnan(sounding[array]).all() for array in arrays):
                lacking.append(variable)
        if lacking:
            text += f" It has no {formatting.listed(lacking, 'or')}."
        return text


def enabled_checks(resolved_rules: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """The checks of soundings that a run had switched on, in order of name."""
    names = []
    for name, settings in resolved_rules.items():
        built_in = None if "plugin" in settings else CHECKS.get(name)
        kind = built_in.kind.name if built_in else settings.get("kind", SOUNDING.name)
        if kind == SOUNDING.name and settings.get("enabled", True):
            names.append(name)
    return sorted(names)
