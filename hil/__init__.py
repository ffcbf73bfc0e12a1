"""The bench: logs, simulated traffic, judges, rigs and reports."""
