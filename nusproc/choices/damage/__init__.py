"""What is wrong with the recorded data, and how it is put right."""
