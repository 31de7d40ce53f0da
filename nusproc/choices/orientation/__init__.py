"""Tests of each indirect axis against what must be true: its direction, signs and mode."""
