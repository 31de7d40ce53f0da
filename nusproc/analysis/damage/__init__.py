"""What the measured points show of faults in their acquisition."""
