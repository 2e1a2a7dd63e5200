// The browser's half of components/shell.py. Needs patches.js and roles.js.
const PING_MS = 2000
const SILENCE_MS = 3000
const IDLE_POLL_MS = 40
const ADDRESS_MS = 350 // browsers refuse to rewrite the address very often

function listenToKeys(model, root, send) {
  // A control that was worked with the pointer gives up the focus, so that the keys move through the run again.
  if (!model.whole_page) root.tabIndex = 0
  root.dataset.lmSuppressShortcuts = true // for JupyterLab
  const within = (event, selector) => event.composedPath().some((node) => node.matches?.(selector))
  const takeFocus = () => (model.whole_page ? document.activeElement.blur() : root.focus({preventScroll: true}))
  let byPointer = false
  root.addEventListener("click", (event) => event.detail && !within(event, "input[type=text], textarea, select, label") && takeFocus())
  root.addEventListener("pointerdown", (event) => {
    byPointer = true
    // A drag may end anywhere, and the slider takes the focus only after the button is down.
    if (within(event, ".noUi-target")) addEventListener("pointerup", () => setTimeout(takeFocus), {once: true})
  }, true)
  root.addEventListener("keydown", () => (byPointer = false), true)
  root.addEventListener("input", (event) => byPointer && within(event, "select, [type=checkbox]") && takeFocus())
  ;(model.whole_page ? document : root).addEventListener("keydown", (event) => {
    const [target, key] = [event.composedPath()[0], event.key.toLowerCase()]
    const modified = event.ctrlKey || event.metaKey || event.altKey
    if (key == "enter" && modified && target.matches("textarea")) target.dispatchEvent(new Event("change"))
    const taken =
      target.matches("textarea, select") ||
      (target.matches("input[type=text]") && !key.startsWith("page")) ||
      (target.matches("[role=slider], .tabulator-tableholder, [role=region][tabindex]") && /^(arrow|home|end|page)/.test(key)) ||
      (target.matches("[role=tab]") && /^(arrow|home|end)/.test(key)) ||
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

// Each place that the visitor has been to is an entry of the browser's history. Its address is the last view there.
function keepAddress(model, root, send) {
  const address = () => `${location.origin}${location.pathname}${model.query && "?"}${model.query}`
  let timer, entry, leaving
  function flush() {
    timer = clearTimeout(timer)
    if (entry) history.replaceState(entry.place, "", entry.address)
  }
  function write() {
    if (model.place === leaving) return // the server has not yet followed Back or Forward
    const now = {place: model.place, address: address()}
    if (entry && now.place != entry.place && model.query) {
      flush()
      history.pushState(now.place, "", now.address)
    }
    ;[entry, leaving] = [now, undefined]
    timer ??= setTimeout(flush, ADDRESS_MS)
  }
  // The address and the place come in one message, and must be read together.
  for (const name of ["query", "place"]) model.on(name, () => queueMicrotask(write))
  if (model.query) write()
  addEventListener("popstate", ({state}) => {
    ;[timer, entry, leaving] = [clearTimeout(timer), undefined, state == model.place ? undefined : model.place]
    if (!leaving) entry = {place: state, address: location.href}
    send("revisit", location.search.slice(1))
  })
  // Only a click may use the clipboard, and only on a secure page.
  root.addEventListener("click", async (event) => {
    if (!event.composedPath().some((node) => node.matches?.(".link"))) return
    send("copied", (await navigator.clipboard?.writeText(address()).then(() => true, () => false)) ?? false)
  })
  document.head.append(Object.assign(document.createElement("meta"), {name: "viewport", content: "width=device-width, initial-scale=1"}))
}

// Marks the main area as busy until it shows the tab that is chosen. Returns the function that checks this.
function showWaiting(model, page) {
  const find = (parent, name) => parent.child_views.find((view) => view.model.css_classes.includes(name))
  const [main, tabs] = [find(page, "main"), find(find(page, "nav"), "tabs")]
  const check = () => (main.el.ariaBusy = tabs.model.labels[tabs.model.active] != model.tab)
  tabs.model.properties.active.change.connect(() => (describeTabs(tabs), (main.el.ariaBusy = true)))
  model.on("tab", () => model.tab || check())
  return check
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

// The field that can cure a refusal may be far from the one that was changed.
async function revealRefusal({attr, model}) {
  const message = attr == "children" && model.children.at(-1)
  if (!message?.css_classes?.includes("cure")) return
  await Bokeh.index.find_one(model)?.ready
  await nextPaint()
  Bokeh.index.find_one(message)?.el.scrollIntoView({block: "nearest"})
}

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

  let checkWaiting
  async function answer() {
    const {frame} = model
    await nextPaint()
    root.dataset.frame = frame
    send("painted", frame)
    ;(checkWaiting ??= showWaiting(model, view.parent))()
    describeWidgets(view.parent)
  }
  model.on("frame", answer)
  const {document: bokehDocument} = view.model
  new Promise((resolve) => {
    if (bokehDocument.is_idle) resolve()
    bokehDocument.idle.connect(resolve)
    if (!model.served) setTimeout(resolve, SILENCE_MS) // in a notebook, Bokeh does not always report that it is idle
  }).then(answer)

  // A section of the sidebar is built when it is opened, which takes no redraw.
  bokehDocument.on_change(({attr}) => attr == "children" && nextPaint().then(() => describeWidgets(view.parent)))
  bokehDocument.on_change(revealRefusal)
  layOutOncePerMessage(view.parent.parent)
  offerIdleSignal(model, view, root, send)
  listenToKeys(model, root, send)
  listenToLegends(root, send)
  if (model.whole_page) keepAddress(model, root, send)
  if (model.served) watchConnection(model, view, banner, send)
  return banner
}
