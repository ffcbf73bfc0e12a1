"""Reads and writes bus logs."""

from hil.logs.recording import Recording

__all__ = ["Recording"]
