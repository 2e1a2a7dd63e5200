// Fits a figure to its card. Runs when the figure's frame or ranges change, and needs patches.js.
const view = Bokeh.index.find_one(figure)
if (!view?.layout || !view.bbox.height) return
layOutAlone(view)
skipWhileHidden(view)
followHeight(view)
ignoreLongPresses(view)
// A mouse drags to zoom, but a finger scrolls the page.
const surface = view.canvas_view.events_el
surface.tabIndex = -1 // it has no keys of its own, and so needs no stop of the Tab key
surface.style.touchAction = "manipulation"
surface.onpointerdown = ({pointerType}) => figure.toolbar.active_drag?.setv({active: pointerType != "touch"}, {sync: false})
if (!aspect && !labels) return

const need = (side, size) => Math.max(view.layout[`${side}_panel`].measure(view.bbox)[size], 2)
function setBorders(sizes) {
  const borders = Object.entries(sizes).map(([side, size]) => [`min_border_${side}`, Math.round(size)])
  if (borders.every(([name, size]) => figure[name] == size)) return
  figure.setv(Object.fromEntries(borders), {silent: true})
  view.update_layout()
  view.compute_layout()
}

// Widen the right border until the number after each bar is whole. Cut short, it would read as another number.
if (labels) {
  const {data_source: {data}, glyph} = labels
  const pen = new OffscreenCanvas(1, 1).getContext("2d")
  pen.font = `${getComputedStyle(view.el).fontSize} ${getComputedStyle(view.el).fontFamily}`
  const along = figure.x_scale.type == "LogScale" ? Math.log : Number
  const [start, end] = [along(figure.x_range.start), along(figure.x_range.end)]
  const room = view.bbox.width - Math.max(need("left", "width"), figure.min_border_left)
  const frames = [...data[glyph.text.field]].map((text, row) =>
    (room - pen.measureText(text).width) / ((along(data[glyph.x.field][row]) - start) / (end - start)))
  const missing = room - Math.min(room, ...frames.filter((frame) => frame > 0))
  return setBorders({right: Math.max(8 * Math.ceil(missing / 8), 2)})
}

// Widen the borders until the frame has the shape of its data, so that both axes have the same scale.
const [left, right, top, bottom] = [need("left", "width"), need("right", "width"), need("top", "height"), need("bottom", "height")]
const [width, height] = [view.bbox.width - left - right, view.bbox.height - top - bottom]
const shape = aspect == "square" ? 1 : Math.abs(figure.x_range.span / figure.y_range.span)
const [dx, dy] = [Math.max(width - height * shape, 0) / 2, Math.max(height - width / shape, 0) / 2]
setBorders({left: left + dx, right: right + dx, top: top + dy, bottom: bottom + dy})
