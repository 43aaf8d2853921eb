from mmas_core import KERNELS
from mmas_reports.figures.palette import Palette


def test_no_solver_looks_like_a_kernel_or_like_another():
    names = [*KERNELS, "acotsp", *"abcdef"]
    styles = list(map(Palette(names).style, names))
    for part in ("color", "marker"):
        assert len({style[part] for style in styles}) == len(names)
