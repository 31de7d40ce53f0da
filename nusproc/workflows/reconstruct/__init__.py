"""The pipeline filter, as itself and in the place of SMILE or hmsIST."""
