class Kernels:
    is_linear: bool
    has_interior: bool
