"""Laws from outside qtlib: those of `scipy.stats`, and a user's own subclasses of them.

SciPy's functions are not all sound everywhere. A tail may be computed as 1 - cdf and so vanish at 1e-16, a formula may
overflow while most of the mean still lies ahead, and an infinite moment may be given as a number. So qtlib reads the
density once, checks it against the rest of what SciPy says, and works everything else out from its own copy.

    source       one view of SciPy's older and newer interfaces
    panels       fitting a function whose rounding errors are not known in advance
    shapes       the forms that a density can have far out
    ending       how far the density is sound, and the formula that continues it
    far_tail     integrals over the part of a law that is too faint for a table
    law          moments and transforms, from a table and a far tail
    continuous   the table of a density, and its checks
    discrete     the table of a law on the whole numbers
"""
