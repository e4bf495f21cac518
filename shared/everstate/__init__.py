"""A serverless entity store that remembers every change."""

import gc
import os

__version__ = "1.0.0"  # as in pyproject.toml; a Lambda layer has no package metadata to ask

# At Python's default, collecting takes a twelfth of a cold start, and walks a large commit again and again.
OBJECTS_BETWEEN_COLLECTIONS = 100_000

if "EVERSTATE_BUS" in os.environ:  # one of the stack's functions, and not a program that imports this
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
