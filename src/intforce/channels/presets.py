"""Textbook channels: Proakis's three test channels and the usual partial responses."""

PRESETS: dict[str, tuple[float, ...]] = {
    "proakis-a": (0.04, -0.05, 0.07, -0.21, -0.5, 0.72, 0.36, 0, 0.21, 0.03, 0.07),
    "proakis-b": (0.407, 0.815, 0.407),
    "proakis-c": (0.227, 0.46, 0.688, 0.46, 0.227),
    "dicode": (1, -1),
    "pr4": (1, 0, -1),
    "epr4": (1, 1, -1, -1),
}
