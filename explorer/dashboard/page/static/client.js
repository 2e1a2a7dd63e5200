// Hands each spec of a frame to the part of the page that draws it, and reports when the frame is painted.

export function render({model, view}) {
  const send = (name, value = null) => model.send_msg({name, value})
  const figure = JSON.parse(model.figure)
  const first = JSON.parse(model.frame)
  const cards = []
  const lists = Object.fromEntries(["side", "toolbar", "sheet"].map((id) => [id, controlList(document.getElementById(id), send)]))
  const showAddress = addressBar()
  let latest = first.header
  const header = buildHeader(() => latest, send)

  async function draw(specs) {
    latest = specs.header
    while (cards.length < latest.cards) cards.push(liveCard(figure, send))
    cards.forEach((card, place) => (card.node.hidden = place >= latest.cards))
    arrangeWindow(latest)
    header.show(latest)
    for (const [id, show] of Object.entries(lists)) if (id in specs) show(specs[id])
    if (latest.query != null) showAddress(latest.query)
    await Promise.all(cards.map((card, place) => `card${place}` in specs && card.show(specs[`card${place}`])))
    await afterPaint()
    document.body.dataset.frame = specs.header.frame
  }

  // The server sends no frame until the one before is answered, so the answer goes out even after a fault.
  const answer = (specs) => draw(specs).finally(() => send("painted", specs.header.frame))
  model.on("frame", () => answer(JSON.parse(model.frame)))
  model.on("msg:custom", fileReceiver())
  view.model.document.on_event("connection_lost", () => header.showNotice([CONNECTION_LOST, true]))
  listenToKeys(() => latest, send)
  answer(first)
  reportRoom(send)
}
