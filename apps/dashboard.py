"""The entry for `panel serve apps/dashboard.py`."""

from explorer.dashboard.server import TITLE, dashboard

dashboard().servable(title=TITLE)
