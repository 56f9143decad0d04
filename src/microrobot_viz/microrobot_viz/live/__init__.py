"""A page that shows a run as it goes, with pause and emergency stop. Start at `page`."""

from microrobot_viz.live.page import LivePage, page_url

__all__ = ["LivePage", "page_url"]
