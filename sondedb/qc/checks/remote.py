"""Checks of radiometers, GNSS, lidars, satellites, profilers and surface stations."""

from sondedb.qc.check import Check

CHECKS: tuple[Check, ...] = ()
