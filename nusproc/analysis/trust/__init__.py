"""The estimated error, the uncertainty of each point, and the verdict."""
