// Fits a figure to its card. Runs when the figure's frame or ranges change, and needs patches.js.
const view = Bokeh.index.find_one(figure)
if (!view?.layout || !view.bbox.height) return
layOutAlone(view)
skipWhileHidden(view)
followHeight(view)
ignoreLongPresses(view)
// A mouse drags to zoom, but a finger scrolls the page.
const surface = view.canvas_view.events_el
surface.style.touchAction = "manipulation"
surface.onpointerdown = ({pointerType}) => figure.toolbar.active_drag?.setv({active: pointerType != "touch"}, {sync: false})
if (!aspect) return

// Widen the borders until the frame has the shape of its data, so that both axes have the same scale.
const need = (side, size) => Math.max(view.layout[`${side}_panel`].measure(view.bbox)[size], 2)
const [left, right, top, bottom] = [need("left", "width"), need("right", "width"), need("top", "height"), need("bottom", "height")]
const [width, height] = [view.bbox.width - left - right, view.bbox.height - top - bottom]
const shape = aspect == "square" ? 1 : Math.abs(figure.x_range.span / figure.y_range.span)
const [dx, dy] = [Math.max(width - height * shape, 0) / 2, Math.max(height - width / shape, 0) / 2]
const borders = Object.entries({left: left + dx, right: right + dx, top: top + dy, bottom: bottom + dy})
  .map(([side, size]) => [`min_border_${side}`, Math.round(size)])
if (borders.every(([name, size]) => figure[name] == size)) return
figure.setv(Object.fromEntries(borders), {silent: true})
view.update_layout()
view.compute_layout()
