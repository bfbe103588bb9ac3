"""Why a problem has no optimum: a minimal conflict, or a sparse improving ray."""

from socpcli.analysis.conflicts.explanation import KEYS, explain

__all__ = ["KEYS", "explain"]
