"""The table of error rates, a row for each point."""

import math
import textwrap
from collections.abc import Sequence

from intforce.simulation.error_rates import ErrorRates
from intforce.simulation.tables.cells import METHODS, number, with_orders
from intforce.simulation.tables.formats import Table


def rates_table(points: Sequence[ErrorRates]) -> Table:
    fades = any(point.draws for point in points)
    header = ["scheme", "SNR", "Eb/N0", "frames", "errors", "FER", "95% CI", "BER"]
    header += ["outage", "capacity outage"] if fades else []
    has_methods = any(point.method != "count" for point in points)
    header += ["pre-FEC", "method"] if has_methods else []
    rows = []
    for point in points:
        seen, is_counted = point.fer > 0, point.method != "predict"
        unseen = "no error seen" if is_counted else "out of range"
        has_failed = math.isnan(point.fer)
        speed = point.symbols / point.seconds / 1e6 if point.seconds and is_counted else None
        rows.append(
            [
                point.scheme,
                f"{point.snr_db:.2f}"
                if round(point.snr_db, 2) == point.snr_db
                or round(point.ebn0_db, 2) == round(point.ebn0_db, 7)
                else f"{point.snr_db}",
                f"{point.ebn0_db:.2f}",
                f"{point.frames:,}" if is_counted else "-",
                f"{point.frame_errors:,}" if is_counted else "-",
                f"{point.fer:.2e}" if seen else "-" if has_failed else f"< {point.fer_high:.1e}",
                f"{point.fer_low:.1e}..{point.fer_high:.1e}"
                if seen
                else "failed"
                if has_failed
                else unseen,
                f"{point.ber:.2e}" if point.ber > 0 else "-",
                *(number(x or None, ".2e") for x in (point.outage, point.capacity_outage) if fades),
                *[number(point.raw_error_rate or None, ".2e"), METHODS[point.method]] * has_methods,
                number(speed, ".1f"),
            ]
        )
    return with_orders(Table([*header, "Msym/s"], rows), points)


def errors_text(point: ErrorRates) -> str:
    """Summarize a predicted point's pre-FEC error statistics in a few lines."""

    def listed(values: Sequence[float], first: int, is_open: bool) -> str:
        indices = sorted(
            {*range(min(4, len(values))), *range(4, len(values), 1 + len(values) // 7)}
            | {len(values) - 1}
        )
        cells = (
            f"{first + at}{'+' * (is_open and at == len(values) - 1)}: {values[at]:.1e}"
            for at in indices
        )
        return "  ".join(cells)

    levels = "  ".join(f"{at}: {fer:.1e}" for at, fer in enumerate(point.level_fers or ()))
    parts = {
        "FER by bit level": levels,
        "errors per word": listed(point.errors_in_word or (1,), 0, True),
        "burst lengths": listed(point.burst_lengths or (0,), 1, False),
    }
    lines = (
        textwrap.fill(
            text.replace(": ", ":"), 100, initial_indent=f"  {name:<19}", subsequent_indent=" " * 21
        )
        for name, text in parts.items()
    )
    return "\n".join([f"{point.scheme} at {point.snr_db:.2f} dB, predicted", *lines])
