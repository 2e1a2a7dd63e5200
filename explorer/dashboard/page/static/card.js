// A chart of the live page, with its controls, its clicks and its menu of picture formats.

const DOWNLOAD_ICON = "M7.2 2h1.6v6l2.1-2.1L12 7l-4 4-4-4 1.1-1.1L7.2 8zM3 12.4h10V14H3z"

function liveCard(figure, send) {
  let name
  const formats = ["svg", "png", "pdf"].map((kind) => el("button", {onclick() {
    save.open = false
    send("picture", [name, kind])
  }}, kind.toUpperCase()))
  const opener = el("summary", {title: "Save this plot", "aria-label": "Save this plot"}, icon(DOWNLOAD_ICON))
  const save = el("details", {class: "save"}, opener, el("div", {}, ...formats))
  const controls = el("div", {class: "inline"})
  const showControls = controlList(controls, send)
  const card = chartCard(figure, send, controls, save)
  const {x_range, y_range} = card.plot
  card.plot.on_event("tap", ({x, y}) => send("tap", [name, x, y, x_range.span, y_range.span]))
  const show = (spec) => {
    name = spec.name
    showControls(spec.controls)
    return card.show(spec)
  }
  return {node: card.node, show}
}
