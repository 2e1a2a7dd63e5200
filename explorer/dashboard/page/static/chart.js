// A chart in the browser: its title, note and legend, and the values of its Bokeh figure.

const SHAPES = {
  circle: "M8 3a5 5 0 100 10A5 5 0 008 3z",
  square: "M3.5 3.5h9v9h-9z",
  bar: "M1.5 4.5h13v7h-13z",
  diamond: "M8 1.5l4.5 6.5L8 14.5 3.5 8z",
  triangle: "M8 3l5.5 9.5h-11z",
  inverted_triangle: "M8 13l5.5-9.5h-11z",
  hex: "M2.5 8l2.7-4.8h5.6L13.5 8l-2.7 4.8H5.2z",
  star: "M8 2.5l1.4 4h4.2L10.2 9l1.3 4.1L8 10.6l-3.5 2.5L5.8 9 2.4 6.5h4.2z",
  line: "M0 8h26",
}
const DASHES = {solid: [], dashed: [8, 4], dotted: [2, 4], dashdot: [9, 3, 2, 3]}

function legendEntry({label, shape, colour, fill, dash}) {
  const isLine = shape === "line"
  const look = {fill, stroke: colour, "stroke-width": isLine ? 2.5 : 1.6, "stroke-dasharray": isLine && DASHES[dash].join(" ")}
  return el("span", {}, el("svg", {viewBox: `0 0 ${isLine ? 26 : 16} 16`}, el("path", {d: SHAPES[shape], ...look})), label)
}

function colourBar({ends, colours}) {
  return el("span", {}, ends[0], el("i", {class: "ramp", style: `background: linear-gradient(to right, ${colours})`}), ends[1])
}

function revivedArray({bytes, shape}) {
  const buffer = bytesOf(bytes).buffer
  return shape.length === 1 ? new Float64Array(buffer) : Bokeh.require("core/util/ndarray").ndarray(buffer, {dtype: "uint32", shape})
}

function revived(values) {
  const result = {...values}
  if (values.major_label_overrides) result.major_label_overrides = new Map(values.major_label_overrides)
  if (values.data) {
    const columns = Object.entries(values.data).map(([name, column]) => [name, column[0]?.bytes ? column.map(revivedArray) : column])
    result.data = Object.fromEntries(columns)
    if (result.data.dash) result.data.dash = result.data.dash.map((name) => DASHES[name])
  }
  return result
}

// Gives the function that sets those parts of a figure which changed. An unchanged range keeps the visitor's zoom.
function figureSetter(bokehDocument, identifiers) {
  const setters = Object.entries(identifiers).map(([name, id]) => {
    const model = bokehDocument.get_model_by_id(id)
    if (name.endsWith("_range") || model.type === "ColumnDataSource") return [name, whenChanged((values) => model.setv(revived(values)))]
    const byKey = {}
    return [name, (values) => Object.entries(values).forEach(([key, value]) =>
      (byKey[key] ??= whenChanged((value) => model.setv(revived({[key]: value}))))(value))]
  })
  return (parts) => setters.forEach(([name, set]) => set(parts[name]))
}

// Adds a card to the board, with a copy of `figure` of its own.
function chartCard(figure, send, ...tools) {
  const bokehDocument = Bokeh.require("document").Document.from_json(figure.document)
  const setFigure = figureSetter(bokehDocument, figure.parts)
  const [title, note, legend] = [el("h2"), el("p", {class: "note"}), el("div", {class: "legend"})]
  const [plot, footer] = [el("div", {class: "plot"}), el("div")]
  const top = el("div", {class: "top"}, title, ...tools)
  const node = el("div", {class: "chart"}, top, el("div", {class: "about"}, legend, note), el("div", {class: "stage"}, plot), footer)
  const cell = document.getElementById("board").appendChild(el("section", {class: "cell card"}, node))
  const showFooter = controlList(footer, send)
  const showLegend = whenChanged(([entries, colours]) =>
    legend.replaceChildren(...entries.map(legendEntry), ...(colours ? [colourBar(colours)] : [])))
  let embedded
  const show = (spec) => {
    node.dataset.chart = spec.name
    node.classList.toggle("empty", spec.empty)
    plot.classList.toggle("fitted", spec.aspect != null)
    plot.style.setProperty("--aspect", spec.aspect ?? 1)
    setText(title, spec.title)
    setText(note, spec.note)
    showLegend([spec.legend, spec.colours])
    showFooter(spec.footer)
    // Values that arrive while Bokeh builds its views would be missed.
    if (embedded) return embedded.then(() => setFigure(spec.parts))
    setFigure(spec.parts)
    return (embedded = Bokeh.embed.add_document_standalone(bokehDocument, plot))
  }
  return {node: cell, plot: bokehDocument.roots()[0], show}
}
