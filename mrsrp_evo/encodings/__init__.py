"""Chromosome to plan and back. Subclass `Encoding` for a chromosome of your own."""

from mrsrp_evo.encodings._encodings import Encoding

__all__ = ["Encoding"]
