"""Settings for common kinds of channel. Each leaves a margin, since such channels vary."""

from typing import NamedTuple


class Preset(NamedTuple):
    code: str
    modulation: str
    baud: float
    carrier: float
    rolloff: float
    echo: float


PRESETS = {
    "voice": Preset("nr:512,256+bch:512,452", "qam16", 2800, 1850, 0.1, 0.3),
    "phone": Preset("nr:256,179+bch:256,220", "qam576", 2981, 1850, 0.04, 0.1),
    "room": Preset("nr:1024,512+bch:1024,936", "qam16", 8000, 4600, 0.05, 0.3),
    "codec": Preset("nr:2048,1400", "qam4", 13000, 7000, 0.05, 0.1),
    "cable": Preset("bch:511,466", "qam4096", 18000, 9700, 0.05, 0.02),
    "radio": Preset("nr:1024,512+bch:1024,936", "qam16", 12000, 0, 0.25, 0),
}
