"""A run's report as one offline page, and its figures and animation as files. Start at `page`."""

from microrobot_viz.report.export import export_animation, export_figures
from microrobot_viz.report.page import write_report

__all__ = ["export_animation", "export_figures", "write_report"]
