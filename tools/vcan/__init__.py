"""Runs tests on real vcan interfaces: the host's if it has them, and otherwise a guest's."""
