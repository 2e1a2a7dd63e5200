// What belongs to the whole window: its grid, theme and address, the keys, and downloads.

const KEYS = [
  ["→  ←", "Step, back"],
  ["Space", "Play or pause"],
  ["R", "Reset"],
  ["T", "Run to the tolerance"],
  ["Home  End", "First or last step so far"],
  ["J  K", "Select the next or previous candidate"],
  ["Esc", "Stop work, or clear a notice or the selection"],
  ["1 … 6", "Tabs"],
  ["S  P  D", "Slow motion, presentation, dark theme"],
  ["Page Down  Page Up", "Next or previous stop of a lesson, or step"],
]

function keyAction(key, spec) {
  const [lesson, stop] = spec.lesson ?? []
  if (spec.tabs[key - 1]) return ["view:tab", spec.tabs[key - 1]]
  return {
    arrowright: ["step"],
    arrowleft: ["back"],
    " ": ["play"],
    r: ["reset"],
    t: ["finish"],
    home: ["seek", 0],
    end: ["seek", spec.last],
    j: ["browse", 1],
    k: ["browse", -1],
    escape: [spec.busy ? "stop" : spec.notice ? "dismiss" : "select"],
    s: ["slow", !spec.slow],
    p: ["view:present", !spec.present],
    d: ["view:dark", !spec.dark],
    pagedown: lesson ? ["lesson", [lesson, stop + 1]] : ["step"],
    pageup: lesson ? ["lesson", [lesson, stop - 1]] : ["back"],
  }[key.toLowerCase()]
}

function listenToKeys(currentSpec, send) {
  // A button that was clicked gives up the focus, so that Space then plays and does not press it again.
  document.addEventListener("click", (event) => {
    if (event.detail) event.composedPath().find((node) => node.matches?.("button, summary"))?.blur()
  })
  document.addEventListener("keydown", (event) => {
    const target = event.composedPath()[0]
    const usesKey =
      target.matches?.("input[type=text], textarea, select, dialog, dialog *") ||
      (target.matches?.("input[type=range]") && /^(Arrow|Home|End|Page)/.test(event.key)) ||
      (target.matches?.("button, summary, input[type=checkbox], input[type=file]") && event.key === " ")
    const action = !usesKey && !event.ctrlKey && !event.metaKey && !event.altKey && keyAction(event.key, currentSpec())
    if (action) {
      event.preventDefault()
      send(...action)
    }
  })
}

function reportRoom(send) {
  const main = document.querySelector("main")
  const report = whenChanged(throttled((size) => send("room", size), 150))
  // On a narrow screen the plots stand in one column, each about as large as one of four would be.
  const stacked = () => matchMedia("(max-width: 900px)").matches
  new ResizeObserver(() => report(stacked() ? [2 * main.offsetWidth, 640] : [main.offsetWidth, main.offsetHeight])).observe(main)
}

function arrangeWindow(spec) {
  const app = document.getElementById("app")
  document.documentElement.classList.toggle("dark", spec.dark)
  document.documentElement.classList.toggle("present", spec.present)
  app.classList.toggle("wide", !spec.side)
  app.dataset.layout = spec.layout
  app.style.setProperty("--span", 60 / Math.max(spec.cards - 1, 1))
  document.getElementById("sheet").hidden = !spec.sheet
  document.getElementById("toolbar").hidden = !spec.toolbar
}

// Browsers refuse to rewrite the address very often.
function addressBar() {
  return whenChanged(throttled((query) => history.replaceState(null, "", query ? `?${query}` : location.pathname), 350))
}

function fileReceiver() {
  const pieces = new Map()
  return ({name, piece, last}) => {
    pieces.set(name, [...(pieces.get(name) ?? []), bytesOf(piece)])
    if (!last) return
    const href = URL.createObjectURL(new Blob(pieces.get(name)))
    pieces.delete(name)
    el("a", {href, download: name}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60000)
  }
}

// After the next paint; a tab in the background never paints, and gets there by the timer.
function afterPaint() {
  return new Promise((resolve) => {
    requestAnimationFrame(() => setTimeout(resolve))
    setTimeout(resolve, 1000)
  })
}
