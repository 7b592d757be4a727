"""Explorers without a kernel: which settings to draw, the drawing, and what a rebuild can keep."""
