"""What the spectrometers' files of FIDs have in common."""
