"""Codes made of the multiples of a polynomial, and their decoders."""
