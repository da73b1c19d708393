"""Judgement: checks and their rules, reviews, verdicts, cloud classes."""
