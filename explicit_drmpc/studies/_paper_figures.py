"""The paper's figures: our regions as areas, the printed vertices as dots."""

import numpy as np
from matplotlib.figure import Figure

from explicit_drmpc.plots import new_figure, plot_sets
from explicit_drmpc.studies._paper import PANELS
from explicit_drmpc.studies._paper_results import Results


def paper_figure(number: str, results: Results) -> Figure:
    figure = new_figure(10, 4.4)
    for ax, letter in zip(figure.subplots(1, 2, sharex=True, sharey=True), "ab", strict=True):
        polygons = [polygon for polygon in results.figures if polygon.panel == number + letter]
        plot_sets({f"N = {polygon.horizon}": polygon.vertices for polygon in polygons}, ax, labels=("x₁", "x₂"))
        for index, polygon in enumerate(polygons):
            ax.plot(*np.transpose(polygon.printed_vertices), "o", color=f"C{index}", markersize=2.5)
        ax.set_title(f"({letter}) {PANELS[number + letter].title}")
    figure.suptitle(f"Figure {number}: regions of attraction. Lines are computed here; dots are the printed vertices.")
    return figure
