from socpcli.base.types import Indices, Vector

class BinaryNorms:
    size: int
    longest: int
    def __init__(self, starts: Indices, squares: Vector) -> None: ...
