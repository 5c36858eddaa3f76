"""The procedure of `solve`."""
