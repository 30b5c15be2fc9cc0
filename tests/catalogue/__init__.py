"""A small object of every stored type, for the tests that all of them must pass.

Each module here has `SAMPLES`, a dict from a name to `(build, answer)`. `build()` makes the object
from fixed arguments, and its stored form should be a few KiB at most. `answer(obj)` asks it
something and returns plain data that JSON can hold.
"""

import importlib
import pkgutil

SAMPLES = {
    name: sample
    for module in pkgutil.iter_modules(__path__)
    for name, sample in importlib.import_module(f"{__name__}.{module.name}").SAMPLES.items()
}
