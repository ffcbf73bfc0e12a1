"""Runs driven on a real track: reference positions and a signal's log, as the judge needs them."""
