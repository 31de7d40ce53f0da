"""Decaying exponentials whose poles lie on no grid."""
