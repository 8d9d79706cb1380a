"""From results to a table with gaps, statistics over that table, and its export."""

from mtpp.analysis.regret import policy_summary, regret_table
from mtpp.analysis.statistics import export, intervals, paired_tests, ratios, require, summary

__all__ = [
    "export",
    "intervals",
    "paired_tests",
    "policy_summary",
    "ratios",
    "regret_table",
    "require",
    "summary",
]
