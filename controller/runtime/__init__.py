"""The only part of the controller with I/O."""
