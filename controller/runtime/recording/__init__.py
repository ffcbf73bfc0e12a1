"""The recorder, and the format of its files."""
