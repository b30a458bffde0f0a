"""The version of qlower."""

__version__ = "0.1.0"
