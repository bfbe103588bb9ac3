"""Every number that a verdict depends on."""

DEFAULT_TOL = 1e-8

# Times the tolerance: what still passes, as reduced accuracy, once a method can do no better.
REDUCED = 100

# The rounding of one operation.
EPSILON = 2.0**-52

# The relative error of a long sum. A point or a ray whose backward error is no larger is as feasible as doubles allow.
ROUND_OFF = 2e-14

# An objective that is 0 because its terms cancel has no digits of its own, so its error is compared with this share
# of those terms. At the default tolerance that asks for 1e-12 of them, which a Newton step or two can give.
CANCELLATION = 1e-4

# A constraint whose terms are under this share of its norm holds only entries that an interior-point method was still
# taking to 0. They have no digits of their own, so even a feasible point is measured by the norm there.
VANISHING = 1e-9

# The least objective of a Farkas certificate, beside its terms. Any less could be round-off in b or c.
LEAST_OBJECTIVE = 1e-12

# Iterates that grow by this factor after they have met the tolerance are on their way to another point.
DIVERGENCE = 100

# The share of a quadratic row, or of the objective, that may depend on making the row convex where its digits were cut.
CONVEXIFICATION = 1e-2

# A solution of the scaled problem that is no larger than this has a rounding far below any usual tolerance.
LARGE = 1e4
