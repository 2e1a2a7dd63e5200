// The exported page: recorded frames, set on four figures by a slider.

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json()
}

function setParts(models, parts) {
  for (const [name, values] of Object.entries(parts)) {
    const revived = {...values}
    if (values.major_label_overrides) revived.major_label_overrides = new Map(values.major_label_overrides)
    if (values.data?.ys) revived.data = {...values.data, ys: values.data.ys.map((line) => line.map((y) => y ?? NaN))}
    if (values.text_font_size) revived.text_font_size = {value: values.text_font_size}
    models[name].setv(revived)
  }
}

async function addFigure({item, ids}) {
  const [node, plot, showCard] = chartFrame(() => {})
  document.getElementById("board").append(el("section", {class: "cell card"}, node))
  await Bokeh.embed.embed_item(item, plot)
  const figure = Bokeh.documents.at(-1)
  const models = Object.fromEntries(Object.entries(ids).map(([name, id]) => [name, figure.get_model_by_id(id)]))
  return ({card, parts}) => {
    showCard(card)
    setParts(models, parts)
  }
}

const content = await unpack(document.getElementById("content").textContent)
const figures = []
for (const figure of content.figures) figures.push(await addFigure(figure))
const slider = Object.assign(document.getElementById("steps"), {max: content.frames.length - 1, value: content.start})

function showFrame() {
  const frame = content.frames[slider.value]
  figures.forEach((show, place) => show(frame.plots[place]))
  for (const id of ["status", "caption"]) setText(document.getElementById(id), frame[id])
}

setText(document.getElementById("title"), content.title)
slider.addEventListener("input", showFrame)
showFrame()
