import re


def inline_taps(text: str) -> list[complex] | None:
    try:
        return [complex(w.replace("i", "j")) for w in re.split(r"[,\s]+", text)]
    except ValueError:
        return None
