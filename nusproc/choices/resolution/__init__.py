"""How far to extend each indirect axis, and the window and size that go with that."""
