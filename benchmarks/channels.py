"""The channels that a benchmark's command line names."""

import intforce


def channel_of(text: str) -> intforce.Channel:
    """Load a channel of unit energy. A file takes its baud rate as ``FILE@53.125G``."""
    source, _, baud = text.partition("@")
    return intforce.load_channel(source, baud=baud or None, normalize=True)
