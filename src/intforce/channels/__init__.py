"""Channels: their taps, where taps come from, and what they do to samples."""
