"""Checks of cloud reports."""

from sondedb.qc.check import Check

CHECKS: tuple[Check, ...] = ()
