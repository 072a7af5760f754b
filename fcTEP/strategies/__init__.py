"""One file for each way to turn the fault limit into cuts or constraints, and their registry."""

from .registry import get_strategy, strategy_names

__all__ = ["get_strategy", "strategy_names"]
