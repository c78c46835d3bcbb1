"""Lifetime data: the container, readers and bundled data sets."""
