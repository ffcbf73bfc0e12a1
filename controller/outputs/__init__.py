"""From what the functions ask for to events and frames."""
