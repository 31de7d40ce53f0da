"""Simulated samples and the signals that they give."""
