"""A first spec, fitted to the user's bank or with simulated data."""
