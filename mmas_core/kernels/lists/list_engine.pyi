from mmas_core.kernels.common.engine import Engine

LEARNED: int

class ListEngine(Engine): ...
