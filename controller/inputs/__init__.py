"""From frames to neutral readings: one adapter for each protocol."""
