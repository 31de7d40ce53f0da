"""Recipes: each command's steps, from the files read to the files written."""
