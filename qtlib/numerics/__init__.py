"""General numerical tools. Nothing here knows about queues.

These words recur, here and in the models.

    panel       an interval on which a function is held as one polynomial; its two ends are edges
    mesh        a row of edges; a grid is a mesh together with an equation's matrix on it
    nodes       the points of a panel at which a function is evaluated, to integrate it or to find its polynomial
    Gauss rule  an integral as a weighted sum of values at n well-chosen nodes; it is exact up to degree 2 n - 1
    order       how many coefficients each polynomial has; solving at a fine and a coarse order shows the error
    Legendre    the polynomials P_0, P_1, ... in which we expand; on a panel, the product of two different ones
                integrates to 0; coefficient 0 is the mean on the panel, and 1 is half the trend
    kink        a place where the slope of a function jumps
    break       any place where a function is not smooth, and so needs an edge
    scale       a typical length of the problem; a constant "in scales" is a multiple of it
    forcing     the known term f of an equation such as g(x) = f(x) + ∫ k(x - y) g(y) dy
    kernel      the function k in that equation
    rough       with more breaks than can each be given an edge, as the tail of a sample is
    lattice     the whole multiples of one length, the span
    aim         the error that a method tries to stay below
    tail index  the power a in P(X > x) ≈ x^-a; it is infinite for a light tail, which falls faster than any power
"""
