"""Figures. Each `plot_` function draws on the matplotlib Axes it is given, or on a new pyplot one, and returns it."""

from explicit_drmpc.plots._figures import (
    PLAIN_TEXT as PLAIN_TEXT,
    add_legend as add_legend,
    axes_or_new as axes_or_new,
    check_figure_path as check_figure_path,
    new_figure as new_figure,
    save_figure as save_figure,
)
from explicit_drmpc.plots._partition import plot_partition, plot_trajectories
from explicit_drmpc.plots._sets import plot_sets as plot_sets
from explicit_drmpc.plots._settings import STYLE as STYLE
from explicit_drmpc.plots._signals import plot_signal, simulation_figure
from explicit_drmpc.plots._slice import choose_slice as choose_slice
from explicit_drmpc.plots._surfaces import plot_cost, plot_law

__all__ = ["plot_cost", "plot_law", "plot_partition", "plot_signal", "plot_trajectories", "simulation_figure"]
