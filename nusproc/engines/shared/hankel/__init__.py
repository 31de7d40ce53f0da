"""What the low-rank engines share: a sum of r exponentials has a Hankel matrix of rank r."""
