const DOWNLOAD_ICON = "M7.2 2h1.6v6l2.1-2.1L12 7l-4 4-4-4 1.1-1.1L7.2 8zM3 12.4h10V14H3z"

export function render({model}) {
  const send = sender(model)
  const formats = ["svg", "png", "pdf"].map((kind) => el("button", {onclick() {
    save.open = false
    send("picture", [model.spec.name, kind])
  }}, kind.toUpperCase()))
  const opener = el("summary", {title: "Save this plot", "aria-label": "Save this plot"}, icon(DOWNLOAD_ICON))
  const save = el("details", {class: "save"}, opener, el("div", {}, ...formats))
  const controls = el("div", {class: "inline"})
  const showControls = controlList(controls, send)
  const [node, plot, show] = chartFrame(send, controls, save)
  const figure = model.get_child("figure")
  if (figure) plot.append(figure)
  const draw = () => {
    if (!model.spec.name) return
    show(model.spec)
    showControls(model.spec.controls)
  }
  model.on("spec", draw)
  draw()
  return node
}
