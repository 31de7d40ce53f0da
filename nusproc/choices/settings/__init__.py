"""What the user chose: how it is spelled and stored, and how much of it holds for other data."""
