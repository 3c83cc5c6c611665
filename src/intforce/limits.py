"""Size limits. Input past one is refused before any work is done."""

MAX_CHANNEL_TAPS = 8192
MAX_FILTER_TAPS = 64  # of I(D), so the pad is at most one less
MAX_FILTER_COEFFICIENT = 1000  # float32 samples must still resolve the integers
MAX_FRAME_LENGTH = 65535  # symbols of one codeword
MAX_LEVELS = 256  # q, the levels on one axis of a constellation
MAX_SNR_POINTS = 1000
MAX_SNR_DB = 300.0  # either sign
MAX_CHANNEL_FILE_BYTES = 128 * 2**20
