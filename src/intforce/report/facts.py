"""What a report says first: the channel, the target, and the limits on the receivers."""

from intforce.captures.recorded import RecordedChannel
from intforce.channels.units import with_prefix
from intforce.codes.code import joined_names
from intforce.lanes.lane import Lane, hardware_of
from intforce.simulation.required_snr.result import model_of
from intforce.simulation.study import Study
from intforce.simulation.tables.cells import order_of
from intforce.simulation.tables.studies import users_of_frame

_LIMITS = {
    "ffe_taps": "{} FFE taps",
    "precursor_taps": "{} of them precursors",
    "ffe_bits": "{}-bit coefficients",
    "dfe_taps": "DFE taps: {}",
    "states": "MLSE states: {}",
    "rsse_states": "reduced states: {}",
    "rsse_taps": "their feedback taps: {}",
}


def facts_of(study: Study) -> dict[str, str]:
    """Return a few words under each heading that applies."""
    channel, frame, rows = study.channel, study.frame, study.rows
    facts = _lane_facts(channel) if isinstance(channel, Lane) else {}
    how = "predicted" if any(row.method == "predict" for row in rows) else "by Monte Carlo"
    unlimited = "No limit on FFE taps"
    if isinstance(channel, RecordedChannel):
        capture, modelled = channel.capture, [row.scheme for row in rows if model_of(row)]
        facts["Capture"] = (
            f"{capture.symbols:,} symbols of {capture.modulation}, {channel.details[0]}"
        )
        facts["SNDR"] = f"{capture.sndr_db:.2f} dB"
        how = "predicted for a Gaussian model"
        if any(row.method == "replay" for row in rows):
            but = f", but designed for a Gaussian model in {', '.join(modelled)}" * bool(modelled)
            how = "by replay of the samples" + f", but {how} in {', '.join(modelled)}" * bool(but)
            unlimited = f"Trained equalizers{but}"
        else:
            unlimited = "Equalizers designed for the model, with no limit on FFE taps"
    facts["Target"] = f"Post-FEC frame error rate of {study.case.target_fer:g}, {how}"
    given = {x: study.case.options[x] for x in _LIMITS if study.case.options.get(x) is not None}
    limits = [_LIMITS[name].format(value) for name, value in given.items()]
    facts["Limits"] = ", ".join([unlimited] * ("ffe_taps" not in given) + limits)
    if study.best_frames:
        facts["Frames"] = f"Each scheme's best, on {frame.modulation}"
    elif users := users_of_frame(study):
        shaping = f" shaped to {frame.shaping:g} bits" if frame.shaping else ""
        which = f", for {', '.join(users)}" * (len(users) < len(study.schemes))
        facts["Frame"] = (
            f"{joined_names(frame.codes)} on {frame.modulation}{shaping}, pad {frame.pad}{which}"
        )
    if order := next(filter(None, map(order_of, rows)), None):
        facts["Ethernet"] = f"KP4 FEC, {order}"
    return facts


def _lane_facts(lane: Lane) -> dict[str, str]:
    budget, bits = lane.budget, hardware_of(lane).values.rx.adc_bits
    losses = (
        f"{budget.bare_loss_db:.1f} dB, and {budget.channel_and_package_loss_db:.1f} dB die to die"
    )
    return {
        "Baud rate": with_prefix(budget.baud, "Bd"),
        "Standard": budget.standard or "None named: 802.3ck's values, or the lane's own",
        "Insertion loss": losses,
        "ADC": f"{bits:g} effective bits" if bits else "None",
    }
