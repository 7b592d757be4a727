"""A seeded sweep over the non-negative families of `scipy.stats`, against values that do not come from qtlib."""
