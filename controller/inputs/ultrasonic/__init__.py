"""Ultrasonic arrays: the project's own node, and other makers' through a DBC file."""
