"""From object lists and vehicle motion to tracks, road users and predicted paths."""
