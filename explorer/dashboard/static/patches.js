// Every override of BokehJS's internals. This file is put in front of fit.js and of shell.js.
// tests/browser/test_patches.py fails when Bokeh drops a name that is used here.

// Lays a figure out without the rest of the page. Its card sets its size, so a longer tick label moves nothing else.
// Remove when Bokeh lays out only what has changed.
function layOutAlone(view) {
  view.compute_layout = () => ["measure_layout", "update_bbox", "_compute_layout", "after_layout"].forEach((phase) => view[phase]())
}

// Lays a figure out when its height changes. Bokeh misses the change if a parent has measured the figure first.
// Remove when Bokeh compares a new size with that of the last layout.
function followHeight(view) {
  const stale = () => view.el.offsetHeight && Math.abs(view.layout.bbox.height - view.el.offsetHeight) > 1
  if (!view.height_observer) (view.height_observer = new ResizeObserver(() => stale() && view.compute_layout())).observe(view.el)
}

// Lets a slow click or drag count. Bokeh takes a button that is held for 0.3 s for a long press, and drops the gesture.
// Remove when long presses can be switched off for one figure.
function ignoreLongPresses(view) {
  view.canvas_view.ui_event_bus.ui_gestures._start_timeout = () => {}
}

// Skips a new plot that has no layout yet when the page is laid out. Bokeh would stop with an error.
// Remove when Bokeh checks for that itself.
function skipPlotsWithoutLayout() {
  const plotView = Bokeh.Models.get("Figure").prototype.default_view.prototype
  for (const name of ["_measure_layout", "_after_layout"]) {
    const phase = plotView[name]
    plotView[name] = function () {
      if (this.layout) phase.call(this)
    }
  }
}

// Lays the page out once for all the changes in a message. Bokeh does it for each component that is shown, hidden or
// given another class, which takes most of the time of a change of tab.
// Remove when Bokeh defers its layout.
function layOutOncePerMessage(view) {
  const invalidate = view.invalidate_layout.bind(view)
  let due = false
  view.invalidate_layout = () => {
    if (!due) queueMicrotask(() => ((due = false), invalidate()))
    due = true
  }
}

// Leaves a figure out of the page's layouts while it is hidden. Bokeh measures the plots of all tabs each time.
// Remove when Bokeh skips hidden components.
function skipWhileHidden(view) {
  const hidden = (part) => part != null && (part.model.visible === false || hidden(part.parent))
  for (const name of ["update_layout", "measure_layout", "_compute_layout", "after_layout"]) {
    const phase = Object.getPrototypeOf(view)[name]
    view[name] = () => hidden(view) || phase.call(view)
  }
}
