"""What is tried when a method's answer fails the check. Each step only offers more points to the same check."""

from socpcli.solver.recovery.order import Recovery

__all__ = ["Recovery"]
