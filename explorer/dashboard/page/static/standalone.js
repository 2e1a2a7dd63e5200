// The exported page: recorded frames, set on four figures by a slider.

const packed = new Blob([bytesOf(document.getElementById("content").textContent)])
const content = await new Response(packed.stream().pipeThrough(new DecompressionStream("gzip"))).json()
const cards = content.frames[0].cards.map(() => chartCard(content.figure, () => {}))
const slider = Object.assign(document.getElementById("steps"), {max: content.frames.length - 1, value: content.start})

async function showFrame() {
  const frame = content.frames[slider.value]
  for (const id of ["status", "caption"]) setText(document.getElementById(id), frame[id])
  await Promise.all(cards.map((card, place) => card.show(frame.cards[place])))
  document.body.dataset.frame = slider.value
}

setText(document.getElementById("title"), content.title)
slider.addEventListener("input", showFrame)
showFrame()
