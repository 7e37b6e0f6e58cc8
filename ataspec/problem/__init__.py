"""Spec + bank + draws → one Problem of plain arrays, and the audit of any forms against it."""
