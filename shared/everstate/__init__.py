"""A serverless entity store that remembers every change."""

__version__ = "1.0.0"  # as in pyproject.toml; a Lambda layer has no package metadata to ask
