"""The entry for `panel serve apps/dashboard.py`."""

from threadpoolctl import threadpool_limits

import explorer

threadpool_limits(1)  # many tabs share the cores better than BLAS would
explorer.Dashboard().servable()
