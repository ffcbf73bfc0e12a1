"""Compares the events of a folder of logs: between two vehicle files, or with a saved result."""
