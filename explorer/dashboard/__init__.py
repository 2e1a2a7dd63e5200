"""The page. The only importer of Panel, HoloViews and Bokeh."""
