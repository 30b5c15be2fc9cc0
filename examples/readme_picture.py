"""Draw a picture in the manual: pooled tests on 49 samples, and the same job on 2**64 items.

python examples/readme_picture.py docs/images/recovery.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import sparserec as sr

figure, (left, right) = plt.subplots(1, 2, figsize=(11.5, 3.9), layout="constrained")

pooled = sr.designs.KautzSingleton(49, 2)
sr.plot.design(pooled, pooled.measure([11, 37]), ax=left)
left.set_title(
    f"2 positives among 49 samples, from {pooled.tests} pooled tests", loc="left", pad=24
)

figure.get_layout_engine().set(wspace=0.06)

hidden = np.random.default_rng(0).integers(2**64, size=1000, dtype=np.uint64)
prefix = sr.designs.Prefix(2**64, 1000)
sr.plot.walk(prefix, prefix.measure(hidden), ax=right)
right.set_title(f"1,000 items among $2^{{64}}$, from {prefix.tests:,} tests", loc="left", pad=24)

figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "recovery.png", dpi=90)
