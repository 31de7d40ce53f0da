"""What to do where the user does not say, and how a choice is spelled and stored."""
