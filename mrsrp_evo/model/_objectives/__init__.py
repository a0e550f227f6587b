"""Objectives and ceilings: built in, compiled from the user's function, or plain Python."""

from mrsrp_evo.model._objectives.choice import AtMost, Objective, ObjectiveLike, Objectives, Scores

__all__ = ["AtMost", "Objective", "ObjectiveLike", "Objectives", "Scores"]
