// The browser's half of components/shell.py. Needs patches.js.
const PING_MS = 2000
const SILENCE_MS = 3000
const IDLE_POLL_MS = 40
const ADDRESS_MS = 350 // browsers refuse to rewrite the address very often

function listenToKeys(model, root, send) {
  // A control that was clicked gives up the focus, so that Space then plays and does not press it again.
  root.tabIndex = 0
  root.dataset.lmSuppressShortcuts = true // for JupyterLab
  root.addEventListener("click", (event) => {
    const typing = event.composedPath().some((node) => node.matches?.("input, textarea, select, label, .noUi-target"))
    if (event.detail && !typing) root.focus({preventScroll: true})
  })
  ;(model.whole_page ? document : root).addEventListener("keydown", (event) => {
    const [target, key] = [event.composedPath()[0], event.key.toLowerCase()]
    const modified = event.ctrlKey || event.metaKey || event.altKey
    if (key == "enter" && modified && target.matches("textarea")) target.dispatchEvent(new Event("change"))
    const taken =
      target.matches("input[type=text], textarea, select") ||
      (target.matches("[role=slider]") && /^(arrow|home|end|page)/.test(key)) ||
      (target.matches("button, summary, input") && key == " ")
    if (taken || modified || !model.keys.includes(key)) return
    event.preventDefault()
    event.stopPropagation()
    send("key", key)
  })
}

// The legend is written anew after a click, so the keyboard's focus has to be put back.
function listenToLegends(root, send) {
  root.addEventListener("click", (event) => {
    const entry = event.composedPath().find((node) => node.dataset?.curve)
    if (!entry) return
    const [{curve}, heading] = [entry.dataset, entry.getRootNode()]
    const refocus = new MutationObserver(() => (refocus.disconnect(), heading.querySelector(`[data-curve="${curve}"]`)?.focus()))
    if (!event.detail) refocus.observe(heading, {childList: true, subtree: true})
    send("curve", curve)
  })
}

function keepAddress(model, root, send) {
  let timer
  const address = () => `${location.origin}${location.pathname}${model.query && "?"}${model.query}`
  const write = () => (timer ??= setTimeout(() => ((timer = null), history.replaceState(null, "", address())), ADDRESS_MS))
  model.on("query", write)
  if (model.query) write()
  // Only a click may use the clipboard, and only on a secure page.
  root.addEventListener("click", async (event) => {
    if (!event.composedPath().some((node) => node.matches?.(".link"))) return
    send("copied", (await navigator.clipboard?.writeText(address()).then(() => true, () => false)) ?? false)
  })
  document.head.append(Object.assign(document.createElement("meta"), {name: "viewport", content: "width=device-width, initial-scale=1"}))
}

function watchConnection(model, view, banner, send) {
  let [asked, lost] = [null, false]
  const probe = document.querySelector("script[src*='bokeh.min.js']")?.src
  const reloads = model.whole_page && probe
  banner.textContent = `The server is not answering. ${reloads ? "This view will come back when it does." : "Reload the page once it is back."}`
  view.model.document.on_event("connection_lost", () => (lost = true))
  model.on("pongs", () => ((asked = null), (banner.hidden = true)))
  setInterval(async () => {
    banner.hidden = !lost && !(asked && performance.now() - asked > SILENCE_MS)
    if (!lost) return void ((asked ??= performance.now()), send("ping"))
    if (reloads && (await fetch(probe, {method: "HEAD", cache: "no-store"}).catch(() => null))?.ok) location.reload()
  }, PING_MS)
}

// A tab in the background never paints, so a timer stands in for the paint there.
const nextPaint = () => new Promise((resolve) => (requestAnimationFrame(() => setTimeout(resolve)), setTimeout(resolve, 1000)))
const delay = (ms) => new Promise((resolve) => setTimeout(resolve, ms))

// Gives the page's element a method whenIdle(). Its promise resolves once the server has no work left, and the browser
// has painted all that was sent. Nothing runs until it is called.
function offerIdleSignal(model, view, root, send) {
  const {document: bokehDocument, data} = view.model
  const waiting = new Map()
  let questions = 0
  model.on("idle_answer", () => {
    const [question, idle] = model.idle_answer
    for (const [asked, resolve] of waiting) if (asked <= question) (waiting.delete(asked), resolve(asked == question && idle))
  })
  const serverIsIdle = () => new Promise((resolve) => (waiting.set(++questions, resolve), send("is_idle", questions)))
  const drawn = async () => (await nextPaint(), !model.served || view.root.has_finished())

  root.whenIdle = async () => {
    let changed
    const note = (event) => (changed ||= event.kind != "MessageSent" && event.model != data)
    bokehDocument.on_change(note)
    // A change during a round may cause more work on either side, so only a round without one counts.
    for (;;) {
      changed = false
      if ((await drawn()) && (await serverIsIdle()) && (await drawn()) && !changed) break
      await delay(IDLE_POLL_MS)
    }
    bokehDocument.remove_on_change(note)
  }
}

skipPlotsWithoutLayout()

export function render({model, view}) {
  const send = (name, value = null) => model.send_msg([name, value])
  const root = view.parent.parent.el
  const banner = Object.assign(document.createElement("p"), {role: "alert", hidden: true})
  banner.style.cssText = "margin: 0; padding: 1em; text-align: center; font-weight: 600; color: var(--alarm); background: var(--alarm-tint)"

  async function answer() {
    const {frame} = model
    await nextPaint()
    root.dataset.frame = frame
    send("painted", frame)
  }
  model.on("frame", answer)
  const {document: bokehDocument} = view.model
  new Promise((resolve) => {
    if (bokehDocument.is_idle) resolve()
    bokehDocument.idle.connect(resolve)
    if (!model.served) setTimeout(resolve, SILENCE_MS) // in a notebook, Bokeh does not always report that it is idle
  }).then(answer)

  layOutOncePerMessage(view.parent.parent)
  offerIdleSignal(model, view, root, send)
  listenToKeys(model, root, send)
  listenToLegends(root, send)
  if (model.whole_page) keepAddress(model, root, send)
  if (model.served) watchConnection(model, view, banner, send)
  return banner
}
