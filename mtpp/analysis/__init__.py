"""From results to a table with gaps, statistics over that table, and its export."""

from mtpp.analysis.benchmark import benchmark_table, best_known
from mtpp.analysis.regret import policy_summary, regret_table
from mtpp.analysis.statistics import export, intervals, paired_tests, ratios, require, summary

__all__ = [
    "benchmark_table",
    "best_known",
    "export",
    "intervals",
    "paired_tests",
    "policy_summary",
    "ratios",
    "regret_table",
    "require",
    "summary",
]
