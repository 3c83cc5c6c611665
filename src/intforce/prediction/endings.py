"""Drawing again all that follows a burst's g-th error: as it is, and with a further event forced.

A sequence detector looks ahead, so a new ending can undo the g-th error. The window then keeps its
old ending, as in the Metropolis algorithm, and the weights stay unbiased.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Words
from intforce.prediction import half_spaces
from intforce.prediction.bursts import linked_positions
from intforce.prediction.decoders import Decoder, Floats, Indices
from intforce.prediction.half_spaces import Candidates
from intforce.prediction.propagation import tilt_against_saturation
from intforce.prediction.windows import ROOM, Start, WindowRunner, Windows, filtered
from intforce.simd.rails import Rails

LONGEST = 16_384  # symbols of a burst
_LIKELY = 0.003  # the probability from which a further event needs no forcing
_EXACT = np.zeros(1), np.ones(1)  # one threshold, for all the draws


class Endings:
    """``further`` are the events that may be forced, and ``origin`` is where the bursts started."""

    def __init__(
        self, runner: WindowRunner, further: Sequence[Start], origin: int, decoder: Decoder
    ) -> None:
        self._runner, self._origin, self._decoder = runner, origin, decoder
        anywhere = range(LONGEST + origin)
        self._events = runner.table(further, origin, np.ones(len(further)), anywhere)
        self._is_dfe = all(
            not (x.memory or x.is_modulo) and (np.abs(x.response[1:]) > 0.5).any()
            for x in (each.model for each in runner.detectors)
        )

    def size(self, windows: Windows, is_going: NDArray[np.bool_], level: int, step: int) -> int:
        """Return the size of a window in which the bursts can reach the next level, and end."""
        runner, origin, table = self._runner, self._origin, self._events
        if runner.end_pad is not None:
            return int(windows.noise.shape[2])
        last, count = windows.last[is_going], windows.count[is_going]
        growth = np.quantile((last - origin) / np.maximum(count - 1, 1), 0.9) * (step - 1)
        room = runner.settled + runner.links.longest + int(growth) + ROOM + int(table.end.max())
        return int(last.max()) + room + runner.pad

    def draw(self, old: Windows, size: int, level: int, step: int) -> tuple[Windows, float]:
        """Draw all that follows each burst's error number ``level`` again, in two ways.

        Also return how much likelier the draws make it that a burst has ``step`` more errors.
        """
        runner, origin, table = self._runner, self._origin, self._events
        old, positions = runner.resized(old, size), np.arange(size)
        kept = _position_of_error(old.errors, level)
        cut = kept + runner.settled
        is_kept = positions <= cut[:, None]
        symbols, natural = runner.random(len(cut), size)
        np.copyto(symbols, old.symbols, where=is_kept)
        prefix, past_errors = old.noise * is_kept, old.errors * is_kept
        natural = np.where(is_kept, prefix, natural)

        gain, first = 1.0, runner.detectors[0]
        feedback = self._feedback(past_errors, symbols, {}) if self._is_dfe else None
        if feedback is not None:
            tilt = tilt_against_saturation(
                symbols, feedback[0], cut, step, first, runner.q, runner.rng
            )
            old, gain = replace(old, weight=old.weight * tilt.weights), tilt.gain
        from_prefix = runner.equalizer_errors(symbols, prefix)
        if feedback is None:
            feedback = self._feedback(past_errors, symbols, from_prefix)
        is_linked = linked_positions(_is_error(past_errors), runner.links) & ~is_kept
        room = self.preference(np.arange(size), np.array(level))
        room = room[np.maximum(positions - old.anchor[:, None], 0)]
        preference = (is_linked * room).astype(np.float32)
        candidates = Candidates(
            symbols, runner.inputs(from_prefix) - feedback, cut, preference, _LIKELY, *_EXACT
        )
        forced = natural.copy()
        choice = half_spaces.draw_noise(table, candidates, forced, runner.rng)

        parts = []
        for noise, own in (natural, choice._replace(position=0 * cut - 1)), (forced, choice):
            errors = runner.equalizer_errors(symbols, noise)
            inputs = runner.inputs(errors) - feedback
            ratios, _ = half_spaces.density_ratio(table, candidates, own, inputs)
            weights = old.weight / (1 + ratios)  # the balance heuristic, for the two samples
            new = runner.detected(
                symbols, noise, errors, old.anchor, weights, old.replicate, origin
            )
            is_accepted = (new.count >= level) & (_position_of_error(new.errors, level) == kept)
            parts += [new.only(is_accepted)] + [old.only(~is_accepted)] * (noise is natural)
        return Windows.joined(parts), gain

    def preference(self, offsets: Indices, errors: Indices) -> Floats:
        """Favour bursts that leave room in their word for the errors that are still needed."""
        needed = np.maximum(self._decoder.corrects - errors, 0)
        room = np.clip(1 - offsets / self._decoder.symbols, 0, 1)
        return np.maximum(room**needed, 1e-6)

    def _feedback(
        self, errors: Words, symbols: Words, equalizer_errors: dict[int, Rails]
    ) -> NDArray[np.float32]:
        """Return each detector's ``response * ε``, with the signs that the errors really had."""
        feedback, q = np.zeros(errors.shape, np.float32), self._runner.q
        for number, detector in enumerate(self._runner.detectors):
            stage, model = detector.stage, detector.model
            if model.response.size > 1:
                at, signed = _nonzero(errors[number]), np.zeros(symbols.shape, np.float32)
                wrong, sent = errors[number][at].astype(int), symbols[at]
                signed[at] = (sent + wrong) % q - sent
                if model.is_modulo:
                    signed[at] = wrong - q * np.rint((wrong - equalizer_errors[stage][at]) / q)
                feedback[number] = filtered(model.response, signed)
        return feedback


def _nonzero(values: NDArray[Any]) -> tuple[Indices, ...]:
    """Do as ``np.nonzero``, which is several times slower on more than one axis."""
    return np.unravel_index(np.flatnonzero(values != 0), values.shape)


def _is_error(errors: Words) -> NDArray[np.bool_]:
    """Mark the positions of each window at which any detector errs, on either rail."""
    return np.bitwise_or.reduce(errors.reshape(-1, *errors.shape[2:])) != 0


def _position_of_error(errors: Words, number: int) -> Indices:
    rows, positions = _nonzero(_is_error(errors))
    index = np.searchsorted(rows, np.arange(errors.shape[2])) + number - 1
    return np.append(positions, -1)[np.minimum(index, len(positions))]
