"""What tables of points and of comparisons share: numbers, methods and the order on the wire."""

from collections.abc import Iterable, Sequence

from intforce.frames.wire_order import WireOrder
from intforce.simulation.error_rates import ErrorRates
from intforce.simulation.required_snr.result import Comparison
from intforce.simulation.tables.formats import Table

METHODS = {"count": "Monte Carlo", "predict": "predicted", "replay": "replay"}


def number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def order_of(row: ErrorRates | Comparison) -> WireOrder | None:
    """Return the order on the wire, if the row is of one of Ethernet's links."""
    return WireOrder(row.bit_mux, row.interleave) if row.bit_mux and row.interleave else None


def order_lines(rows: Iterable[ErrorRates | Comparison]) -> list[str]:
    """Say in words how Ethernet's links were sent."""
    advice = "; real links have one or both, as --bit-mux and --interleave set"
    return [
        f"Ethernet's order on the wire: {order}{advice * (order == WireOrder())}."
        for order in dict.fromkeys(filter(None, map(order_of, rows)))
    ]


def with_orders(table: Table, rows: Sequence[ErrorRates | Comparison]) -> Table:
    """Add a column for the order on the wire, if any row has one."""
    if not any(orders := list(map(order_of, rows))):
        return table
    cells = (f"{each.bit_mux}:1, {each.interleave}" if each else "-" for each in orders)
    lines = [[*line, cell] for line, cell in zip(table.rows, cells, strict=True)]
    return Table([*table.header, "mux, interleave"], lines, table.left)
