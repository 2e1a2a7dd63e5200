// The transport, the caption, the tabs and notices.

const ICONS = {
  reset: "M3 3h2v10H3zM13 3v10L6 8z",
  back: "M10.4 2.6l1.4 1.4-4 4 4 4-1.4 1.4L5 8z",
  step: "M5.6 2.6L11 8l-5.4 5.4L4.2 12l4-4-4-4z",
  play: "M4 2.5v11L13.5 8z",
  pause: "M4 3h3v10H4zM9 3h3v10H9z",
  finish: "M1.5 3v10L8 8zM8 3v10l6.5-5z",
}
const NOTICE_MS = 7000
const CONNECTION_LOST = "The server is not answering. Reload the page to return to this view."

function transportBar(send) {
  const button = (name, label, title, style) =>
    el("button", {class: style, title, "aria-label": label, onclick: () => send(name)}, icon(ICONS[name]), el("span", {}, label))
  const relabel = (node, label) => {
    node.setAttribute("aria-label", label)
    setText(node.lastChild, label)
  }
  const back = button("back", "Back", "One step back (←)")
  const play = button("play", "Play", "Play or pause (Space)", "play")
  const finish = button("finish", "", "")
  const speed = el("div", {class: "speed"})
  const showSpeed = controlList(speed, send)
  const [slider, showStep] = rangeInput({min: 0, "aria-label": "History", title: "Go to an earlier step"}, (step) => send("seek", step))
  const status = el("output", {class: "status", "aria-live": "off"})
  const node = el("div", {class: "transport"}, el("h1", {}, "Collocation Explorer"),
    button("reset", "Reset", "Start again from step 0 (R)"), back, button("step", "Step", "One step on (→)", "primary"),
    play, speed, finish, slider, status)
  return [node, (spec) => {
    back.setAttribute("aria-disabled", spec.first)
    relabel(play, spec.playing ? "Pause" : "Play")
    play.querySelector("path").setAttribute("d", spec.playing ? ICONS.pause : ICONS.play)
    relabel(finish, spec.finish[0])
    finish.title = spec.finish[1]
    showSpeed([spec.speed])
    slider.max = spec.last
    showStep(spec.step)
    setText(status, spec.status)
  }]
}

function keysDialog() {
  const [table, fill] = BUILDERS.table({}, () => {})
  fill({label: "Keys", columns: [], rows: KEYS.map((cells) => ({cells}))})
  const close = el("button", {onclick: () => dialog.close()}, "Close")
  const dialog = el("dialog", {"aria-label": "Keys"}, el("div", {class: "stack"}, el("h2", {class: "heading"}, "Keys"), table, close))
  return dialog
}

function tabBar(current, send, showNotice) {
  const tabs = current().tabs.map((name) =>
    el("button", {role: "tab", value: name, onclick: () => send("view:tab", name)}, name[0].toUpperCase() + name.slice(1)))
  const toggles = [
    ["slow", "slow", "Slow motion", "Show each step in four phases (S)"],
    ["present", "view:present", "Present", "Large type, settings hidden (P)"],
    ["dark", "view:dark", "Dark", "Dark theme (D)"],
  ].map(([key, name, label, title]) => el("button", {value: key, title, onclick: () => send(name, !current()[key])}, label))
  const link = el("button", {title: "Copy a link to this view", async onclick() {
    const address = `${location.origin}${location.pathname}?${current().query}`
    if (!current().query) return showNotice(["This study is too long for a link. Download it under Files.", true])
    // Only a secure page may use the clipboard.
    const copied = await navigator.clipboard?.writeText(address).then(() => true, () => false)
    showNotice([copied ? "The link to this view is copied." : "The address bar holds the link to this view.", false])
  }}, "Link")
  const dialog = keysDialog()
  const keys = el("button", {title: "Keyboard shortcuts", onclick: () => dialog.showModal()}, "Keys")
  const [what, progress] = [el("span"), el("progress")]
  const busy = el("div", {class: "busy", role: "status"}, what, progress, el("button", {onclick: () => send("stop")}, "Stop"))
  const node = el("nav", {class: "tabs"}, el("div", {role: "tablist"}, ...tabs), busy, ...toggles, link, keys, dialog)
  return [node, (spec) => {
    for (const tab of tabs) tab.setAttribute("aria-selected", tab.value === spec.tab)
    for (const toggle of toggles) toggle.setAttribute("aria-pressed", spec[toggle.value])
    busy.hidden = !spec.busy
    const [text, done, total] = spec.busy || ["", 0, 0]
    setText(what, text)
    if (total) progress.value = done / total
    else progress.removeAttribute("value")
  }]
}

function noticeBox(send) {
  let timer
  const words = el("div")
  const dismiss = () => {
    node.hidden = true
    send("dismiss")
  }
  const node = el("div", {role: "alert", hidden: ""}, words, el("button", {class: "quiet", onclick: dismiss}, "Close"))
  return [node, (notice) => {
    clearTimeout(timer)
    node.hidden = !notice
    if (!notice) return
    const [text, refusal] = notice
    node.className = refusal ? "notice refusal" : "notice"
    // Indented lines hold an expression and the caret under it.
    words.replaceChildren(...text.split("\n").map((line) => el(line.startsWith("  ") ? "pre" : "p", {}, line)))
    if (!refusal) timer = setTimeout(dismiss, NOTICE_MS)
  }]
}

function buildHeader(current, send) {
  const [notice, showNotice] = noticeBox(send)
  const [transport, showTransport] = transportBar(send)
  const [tabs, showTabs] = tabBar(current, send, showNotice)
  const caption = el("p", {class: "caption", "aria-live": "polite"})
  const tagline = el("div", {class: "tagline"},
    el("p", {class: "equation"}, "−∇·(a∇u) = f,\u2002a = a₀ + Σ aₘyₘ"), el("p", {class: "help"}, "Adaptive sparse grids, one step at a time."))
  document.getElementById("header").append(transport, el("div", {class: "lower"}, tagline, caption, tabs), notice)
  const showNewNotice = whenChanged(showNotice)
  const show = (spec) => {
    showTransport(spec)
    showTabs(spec)
    setText(caption, spec.caption)
    showNewNotice(spec.notice)
  }
  return {show, showNotice}
}
