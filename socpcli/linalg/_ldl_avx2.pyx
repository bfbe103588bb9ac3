# The same source, which setup.py compiles for processors with AVX2 and FMA. ldl.py chooses between the two.
include "_ldl.pyx"
