"""Bayesian inference: the PyMC model of a problem, and its posterior."""
