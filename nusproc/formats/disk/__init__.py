"""Outputs, scratch folders and archives."""
