"""The frame format, the transmitter and the receivers."""
