// The roles, names and keys that the widgets of Bokeh and Tabulator lack. This file is put in front of shell.js.
// Each part can go when its widget has them. tests/browser/test_access.py checks the result.

function describe(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) if (node.getAttribute(name) !== `${value}`) node.setAttribute(name, value)
}

function describeTabs({shadow_el: shadow, model}) {
  const tabs = [...shadow.querySelectorAll("button")]
  describe(tabs[0].parentNode, {role: "tablist", "aria-label": "Views"})
  tabs.forEach((tab, place) => {
    describe(tab, {role: "tab", "aria-selected": place == model.active, tabindex: place == model.active ? 0 : -1})
    tab.onkeydown = (event) => {
      const next = {ArrowLeft: place - 1, ArrowRight: place + 1, Home: 0, End: -1}[event.key]
      if (next === undefined || event.altKey || event.metaKey) return
      event.preventDefault()
      tabs.at(next % tabs.length).focus()
      tabs.at(next % tabs.length).click()
    }
  })
}

function describeSegments({shadow_el: shadow, model}) {
  shadow.querySelectorAll("button").forEach((button, place) => describe(button, {"aria-pressed": place == model.active}))
}

function describeToggle({shadow_el: shadow, model}) {
  shadow.querySelectorAll("button").forEach((button) => describe(button, {"aria-pressed": model.active}))
}

function describeSlider({shadow_el: shadow, model}) {
  shadow.querySelectorAll("[role=slider]").forEach((handle) => describe(handle, {"aria-label": model.title}))
}

function describeCheckbox({shadow_el: shadow, model}) {
  shadow.querySelectorAll("input").forEach((box) => describe(box, {"aria-label": model.label}))
}

const watchedTables = new WeakSet()

function describeTable({shadow_el: shadow}) {
  if (!watchedTables.has(shadow)) {
    // Tabulator builds its parts in its own time.
    new MutationObserver(() => describeTable({shadow_el: shadow})).observe(shadow, {childList: true, subtree: true})
    watchedTables.add(shadow)
  }
  const [frame, rows] = [shadow.querySelector(".tabulator"), shadow.querySelector(".tabulator-tableholder")]
  if (!rows || !frame.querySelector(".tabulator-footer-contents")) return
  // A grid may hold only rows, and Tabulator puts its scroller and the buttons for its pages there too.
  frame.removeAttribute("aria-owns")
  describe(frame, {"aria-label": "Candidates"})
  describe(rows, {role: "rowgroup"})
  describe(rows.querySelector(".tabulator-table"), {role: "presentation"})
  describe(frame.querySelector(".tabulator-footer"), {role: "row"})
  describe(frame.querySelector(".tabulator-footer-contents"), {role: "gridcell"})
  frame.querySelectorAll(".tabulator-sortable:not(.empty)").forEach((heading) => {
    describe(heading, {tabindex: 0})
    heading.onkeydown = ({key}) => key == "Enter" && heading.click()
  })
}

const DESCRIBERS = {
  RadioButtonGroup: (view) => (view.model.css_classes.includes("tabs") ? describeTabs : describeSegments)(view),
  Toggle: describeToggle,
  Checkbox: describeCheckbox,
  Slider: describeSlider,
  DataTabulator: describeTable,
}

async function describeWidgets(view) {
  await view.ready // it may still be building its children
  DESCRIBERS[view.model.type.split(".").pop()]?.(view)
  if (view.model.visible && view.model.type != "Figure") view.child_views?.forEach(describeWidgets)
}
