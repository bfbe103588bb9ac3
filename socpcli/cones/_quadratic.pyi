from socpcli.cones._kernels import Kernels

class Quadratic(Kernels):
    def __init__(self, rotated: bool) -> None: ...
