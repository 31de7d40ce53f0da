"""Text as people save it, and as we write it."""
