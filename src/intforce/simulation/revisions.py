"""The revision of an experiment's counts, which is part of its key in a store.

When the same settings would give other counts, the revision of each experiment affected must rise,
so that a store does not mix the two. Add such a change here, and never take one out.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from intforce.channels.channel import Channel
from intforce.channels.fading import Fading
from intforce.codes import calls
from intforce.codes.code import Code
from intforce.schemes.registry import SCHEMES
from intforce.schemes.scheme import Scheme, takes

REVISION = 1  # for a change to all
_OF_SCHEME = {  # the changes to one scheme, whatever its settings
    "if-np": 1,
    "if-turbo": 2,
    "rsse-turbo": 1,
    "mlse": 2,
    "turbo": 2,
    "mlse-precoded": 1,
    "turbo-precoded": 1,
}
_CALIBRATED = ("dfe", "dfe-gray", "dfe-precoded", "if-np", "rsse", "mlse", "mlse-precoded")


def revision_of(
    scheme: Scheme,
    options: Mapping[str, Any],
    codes: Sequence[Any],
    designed_for: Channel | Fading,
    *,
    fades: bool,
    is_grouped: bool,
) -> int:
    """Count the changes that apply. A user's scheme may be built on any of ours, so it has all."""
    is_users, has_limited_ffe = scheme.name not in SCHEMES, options.get("ffe_taps") is not None
    truncates_ffe = (is_users or takes(scheme, "ffe_taps")) and not has_limited_ffe
    codes = *codes, options.get("gray_code")
    is_soft = any(isinstance(code, Code) and calls.is_soft(code) for code in codes)
    changes = [
        sum(_OF_SCHEME.values()) if is_users else _OF_SCHEME.get(scheme.name, 0),
        # ZF chooses the delay and I(D) of a limited FFE by the whole error, not by the ISI alone.
        has_limited_ffe and options.get("criterion") == "zf",
        # A rule, and not rounding errors, says at which end a symmetric FFE is truncated.
        truncates_ffe and _is_symmetric(designed_for),
        # LLRs behind decision feedback are calibrated.
        is_users or takes(scheme, "iterations") or (is_soft and scheme.name in _CALIBRATED),
        # A built-in scheme inside a user's runs its trials under fading too.
        is_users and fades,
        # Fading draws are designed in groups.
        is_grouped,
    ]
    return REVISION + sum(changes)


def _is_symmetric(channel: Channel | Fading) -> bool:
    sizes = np.abs(np.trim_zeros(channel.taps)) if isinstance(channel, Channel) else np.ones(1)
    return sizes.size > 1 and np.allclose(sizes, sizes[::-1], rtol=1e-6, atol=0)
