"""The manual's measurements. ``python -m benchmarks`` times each job beside a peer in one run.

The modules that run by themselves are long checks of accuracy.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The figures are for one core.
