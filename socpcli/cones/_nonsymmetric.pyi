from socpcli.cones._kernels import Kernels

class Nonsymmetric(Kernels):
    def __init__(self, is_dual: bool) -> None: ...
