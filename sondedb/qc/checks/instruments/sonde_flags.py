"""The check that passes on the quality flags that come with a sounding."""

from sondedb.observations import profiles
from sondedb.observations.batch import Batch
from sondedb.observations.judgement import Severity
from sondedb.observations.kinds import LevelCode
from sondedb.qc.check import Evidence, Findings, check
from sondedb.qc.tools import instruments as tools

_FAILURE_CODES = {
    "pressure": LevelCode.FAILED_PRESSURE,
    "temperature": LevelCode.FAILED_TEMPERATURE,
    "humidity": LevelCode.FAILED_HUMIDITY,
    "wind": LevelCode.FAILED_WIND,
}


@check(version=1, source="the file's own flags")
def sounding_source_qc(evidence: Evidence) -> Findings:
    """The source's own checks failed values that it still reports, as ARM's do."""
    soundings = evidence.batch
    findings = tools.all_tested(soundings)
    if not _has_failures(soundings):
        return findings
    for variable, code in _FAILURE_CODES.items():
        failed = profiles.has_code(soundings, code)
        for first, last in tools.layers(soundings.ragged, failed):
            findings.flag_layer(first, last, variable, Severity.BAD, f"The source's own checks failed the {variable}.")
    return findings


def _has_failures(soundings: Batch) -> bool:
    """Most sources mark none. Once descents are dropped, the failures are the highest bits of a level's code."""
    if "level_code" not in soundings.arrays:
        return False
    return bool((soundings["level_code"] >= min(_FAILURE_CODES.values())).any())
