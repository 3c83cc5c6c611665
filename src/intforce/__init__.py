"""Cyclic-coded integer-forcing equalization."""
