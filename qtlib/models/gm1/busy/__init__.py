"""The numerical work behind `busy_period`. The chapters stop at its transform, and these files go on from there.

discount_rate   the root zeta of section 4.13, at complex arguments
transform       the joint transform with the idle period, and the moments, at one point at a time
lattice         the law, exactly, when the gaps are multiples of one span
time_grid       the law, for measured data
inversion       the law, in any other case
window          the transform at the thousands of points that one inversion needs

The argument of the transform is alpha, as in section 4.13. The tools in `numerics` call it q.
"""
