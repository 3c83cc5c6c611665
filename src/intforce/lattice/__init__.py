"""Short vectors of a lattice."""
