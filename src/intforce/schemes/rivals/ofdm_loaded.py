"""``ofdm-loaded``: coded OFDM in which each subcarrier has the bits and the power that suit it."""

import numpy as np

from intforce.channels.channel import Channel, noise_variance
from intforce.equalizers.designer import Designer
from intforce.equalizers.model_designer import ModelDesigner
from intforce.equalizers.response import decibels, energy
from intforce.errors import whole_number
from intforce.frames.format import FrameFormat, frame_of
from intforce.frames.gray import GrayFrame
from intforce.frames.loaded import LoadedFrame
from intforce.limits import MAX_CHANNEL_TAPS, MAX_SNR_DB
from intforce.schemes.options import Options
from intforce.schemes.plan import Plan
from intforce.schemes.rivals.ofdm import ofdm_plan
from intforce.schemes.rivals.ofdm_loading import choose_loading
from intforce.schemes.rivals.subcarriers import power_spectrum, subcarriers
from intforce.schemes.stages.ofdm import LoadedOfdmStage


def design(frame: FrameFormat, designer: Designer, options: Options) -> Plan:
    """Load a Gray frame's bits on the subcarriers. Only the LLRs depend on the SNR."""
    gray = GrayFrame(frame_of(frame), options.gray_code, spread=True)
    model = designer.needed_model()
    # PAM on a complex channel goes through a prefilter that is designed for an SNR. The loading is
    # chosen behind that filter, so design it for a fixed one.
    fixed_db = _ample_snr_db(gray, model.channel)
    fixed = ModelDesigner(model.channel, fixed_db, real_symbols=gray.rails == 1)
    noise = noise_variance(model.snr_db) * noise_variance(fixed.snr_db - fixed_db)
    prefix = options.prefix
    if prefix is not None:
        prefix = whole_number("prefix", prefix, 0, MAX_CHANNEL_TAPS)
    window, loading = choose_loading(gray, fixed.white, prefix)
    own = LoadedFrame(gray, loading.widths, loading.powers)
    spectrum = power_spectrum(loading.powers, gray.symbols_per_frame)
    response = subcarriers(fixed.white.taps, window, spectrum)
    return ofdm_plan(LoadedOfdmStage, own, fixed, window, response, noise, loading.widths > 0)


def _ample_snr_db(frame: GrayFrame, channel: Channel) -> float:
    """Return an SNR some 20 dB above what the frame needs on a flat channel of the same energy."""
    ample = decibels(300 * frame.q**2 / energy(channel.whitened().taps))
    return float(np.clip(ample, 10 - MAX_SNR_DB, MAX_SNR_DB - 10))
