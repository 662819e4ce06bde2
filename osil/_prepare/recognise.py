"""Moved to `osil._meaning.infer`."""

from osil._meaning.infer import infer

__all__ = ["infer"]
