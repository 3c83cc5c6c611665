"""A modem: bytes to samples, and back through a channel that the receiver has to learn."""
