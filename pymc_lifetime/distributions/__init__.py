"""A family as a PyMC distribution and as a NumPy object, and censored data as an observed variable."""
