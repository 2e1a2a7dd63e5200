export function render({model}) {
  const node = el("div", {class: model.css_classes.includes("toolbar") ? "toolbar-row inline" : "form stack"})
  const show = controlList(node, sender(model))
  const draw = () => show(model.spec.controls ?? [])
  model.on("spec", draw)
  draw()
  return node
}
