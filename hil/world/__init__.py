"""Ground truth: the vehicle, road users and scenery. Positions are x + iy over the ground."""
