"""Bruker data that follow a schedule, TopSpin's own or home-made."""
