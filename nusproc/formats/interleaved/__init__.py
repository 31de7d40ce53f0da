"""Several experiments in one file: finding them, parting them, and combining them."""
