// Controls built from plain data (see charts/controls.py). Every string is set as text, never as markup.

const UPLOAD_PIECE = 3 * 2 ** 20
const TYPING_PAUSE_MS = 250

function el(tag, attributes = {}, ...children) {
  const isShape = ["svg", "path"].includes(tag)
  const node = isShape ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag)
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value)
    else if (value !== false && value != null) node.setAttribute(name, value)
  }
  node.append(...children)
  return node
}

function icon(path) {
  return el("svg", {viewBox: "0 0 16 16", "aria-hidden": "true"}, el("path", {d: path, "fill-rule": "evenodd"}))
}

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text
}

// Calls `redraw` only when its argument differs from the last one.
function whenChanged(redraw) {
  let last
  return (data) => {
    const key = JSON.stringify(data)
    if (key !== last) redraw(data)
    last = key
  }
}

// Sends at most one value in each period, and always the newest.
function throttled(send, milliseconds = 40) {
  let timer, waiting
  const flush = () => {
    timer = waiting && setTimeout(flush, milliseconds)
    if (waiting) send(...waiting)
    waiting = null
  }
  return (...message) => {
    waiting = message
    if (!timer) flush()
  }
}

// A slider shows the server's value, except while it is being moved.
function rangeInput(attributes, moved) {
  let latest, timer
  const node = el("input", {type: "range", ...attributes})
  const send = throttled(moved)
  node.addEventListener("input", () => {
    send(node.value)
    clearTimeout(timer)
    timer = setTimeout(() => {
      timer = null
      node.value = latest
    }, 700)
  })
  const show = (value) => {
    latest = value
    if (!timer) node.value = value
  }
  return [node, show]
}

// Replaces a node's children, and keeps the keyboard's place among them.
function refill(node, children) {
  const focused = document.activeElement
  const key = node.contains(focused) && focused.dataset.key
  node.replaceChildren(...children)
  if (key) [...node.querySelectorAll("button")].find((button) => button.dataset.key === key)?.focus({preventScroll: true})
}

function field(style, input, ...extras) {
  const id = `field-${Math.random().toString(36).slice(2)}`
  const [label, help] = [el("label", {for: id}), el("p", {class: "help", id: `${id}-help`})]
  input.id = id
  input.setAttribute("aria-describedby", help.id)
  const node = el("div", {class: `field ${style}`}, label, input, ...extras, help)
  const describe = (spec, more = []) => {
    setText(label, spec.label)
    setText(help, [spec.help, ...more].join("\n"))
    input.setAttribute("aria-label", spec.label)
    node.title = spec.help
  }
  return [node, describe]
}

function textField(spec, send, input) {
  const [node, describe] = field(spec.live ? "live" : "", input)
  let timer, edited, latest
  input.addEventListener("input", () => {
    edited = true
    clearTimeout(timer)
    if (spec.live) timer = setTimeout(() => send(spec.name.replace("set:", "type:"), input.value), TYPING_PAUSE_MS)
  })
  const commit = () => {
    clearTimeout(timer)
    if (edited) send(spec.name, input.value)
    edited = false
  }
  input.addEventListener("blur", commit)
  input.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && (spec.lines === 1 || event.ctrlKey || event.metaKey)) commit()
  })
  const update = (spec) => {
    describe(spec)
    Object.assign(input, {placeholder: spec.placeholder, disabled: spec.disabled})
    if (!edited && (spec.value !== latest || !input.matches(":focus"))) input.value = spec.value
    latest = spec.value
  }
  return [node, update]
}

async function upload(file, spec, send) {
  // A file above the limit is announced without its content, and the server refuses it by its size.
  const length = file.size > spec.largest ? 0 : file.size
  for (let start = 0; start === 0 || start < length; start += UPLOAD_PIECE) {
    const end = Math.min(start + UPLOAD_PIECE, length)
    const reader = new FileReader()
    reader.readAsDataURL(file.slice(start, end))
    await new Promise((resolve) => reader.addEventListener("loadend", resolve))
    const piece = reader.result.split(",")[1] ?? ""
    send(spec.name, {name: file.name, size: file.size, piece, first: start === 0, last: end === length})
  }
}

function tableOf(spec, send) {
  const content = (entry, text) =>
    entry.name ? el("button", {"data-key": `${entry.name} ${entry.value}`}, text) : text
  const click = (entry) => () => entry.name && send(entry.name, entry.value)
  const heads = spec.columns.map((column) =>
    el("th", {scope: "col", title: column.help, "aria-sort": column.sorted, onclick: click(column)}, content(column, column.label)))
  const rows = spec.rows.map((row) =>
    el("tr", {class: row.name && "pickable", "aria-current": row.current, onclick: click(row)},
      ...row.cells.map((cell, place) => el("td", {}, place ? cell : content(row, cell)))))
  return el("table", {"aria-label": spec.label}, el("thead", {}, el("tr", {}, ...heads)), el("tbody", {}, ...rows))
}

// Each builder gives a node and the function that brings it up to date.
const BUILDERS = {
  note() {
    const node = el("p")
    return [node, (spec) => Object.assign(node, {className: spec.style, textContent: spec.value})]
  },

  button(spec, send) {
    const node = el("button", {onclick: () => send(spec.name, spec.value)})
    return [node, (next) => {
      spec = next
      Object.assign(node, {className: spec.style, textContent: spec.label, title: spec.help, disabled: spec.disabled})
    }]
  },

  tile(spec, send) {
    const parts = [["heading", spec.label], ["", spec.help], ["muted", spec.count]]
    const onclick = () => send(spec.name, spec.value)
    return [el("button", {class: "tile", onclick}, ...parts.map(([style, text]) => el("span", {class: style}, text))), () => {}]
  },

  select(spec, send) {
    const input = el("select", {onchange: () => send(spec.name, input.value)})
    const [node, describe] = field("menu", input)
    const list = whenChanged((options) => input.replaceChildren(...options.map(([value, label, reason]) =>
      el("option", {value, disabled: Boolean(reason) && "", title: reason || null}, label))))
    return [node, (spec) => {
      describe(spec, new Set(spec.options.map(([, , reason]) => reason).filter(Boolean)))
      list(spec.options)
      input.value = spec.value
    }]
  },

  segments(spec, send) {
    const buttons = spec.options.map(([value, label]) => el("button", {value, onclick: () => send(spec.name, value)}, label))
    const [node, describe] = field("choice", el("div", {class: "segments", role: "group"}, ...buttons))
    return [node, (spec) => {
      describe(spec)
      for (const button of buttons) button.setAttribute("aria-pressed", button.value === spec.value)
    }]
  },

  text: (spec, send) => textField(spec, send, el("input", {type: "text", spellcheck: "false"})),

  lines: (spec, send) => textField(spec, send, el("textarea", {rows: spec.lines, spellcheck: "false"})),

  check(spec, send) {
    const input = el("input", {type: "checkbox", onchange: () => send(spec.name, input.checked)})
    const help = el("p", {class: "help"})
    const node = el("div", {class: "field check"}, el("label", {}, input, spec.label), help)
    return [node, (spec) => {
      Object.assign(input, {checked: spec.value, disabled: spec.disabled})
      help.textContent = node.title = spec.help
    }]
  },

  slider(spec, send) {
    const [input, show] = rangeInput({}, (value) => send(spec.name, value))
    const output = el("output")
    const [node, describe] = field("slider", input, output)
    return [node, (spec) => {
      describe(spec)
      ;[input.min, input.max, input.step] = spec.bounds
      show(spec.value)
      output.textContent = spec.shown
    }]
  },

  file(spec, send) {
    const input = el("input", {type: "file", multiple: "", async onchange() {
      // A study needs its mesh first.
      const files = [...input.files].sort((a, b) => /\.toml$/i.test(a.name) - /\.toml$/i.test(b.name))
      for (const file of files) await upload(file, spec, send)
      input.value = ""
    }})
    const label = el("label", {class: "file"}, input, el("span", {}, spec.label))
    return [el("div", {class: "field"}, label, el("p", {class: "help"}, spec.help)), () => {}]
  },

  picture() {
    const node = el("div")
    return [node, (spec) => {
      node.className = spec.failing ? "picture failing" : "picture"
      const words = el("div", {}, el("p", {class: "label"}, spec.label), el("p", {class: "help"}, spec.help))
      node.replaceChildren(...(spec.image ? [el("img", {src: spec.image, alt: "The lowest coefficient"})] : []), words)
    }]
  },

  table(spec, send) {
    const node = el("div", {class: "table"})
    return [node, (spec) => {
      refill(node, [tableOf(spec, send)])
      node.querySelector("[aria-current=true]")?.scrollIntoView({block: "nearest"})
    }]
  },

  levels(spec, send) {
    const node = el("div", {class: "levels"})
    return [node, (spec) => {
      const highest = Math.max(1, ...spec.bars.map((bar) => bar.level))
      const bars = spec.bars.map((bar) => el("button", {
        style: `--level: calc(2px + ${(92 * bar.level) / highest}%)`,
        title: `${bar.label}: level ${bar.level}`,
        tabindex: -1,
        "aria-pressed": String(bar.shown),
        onclick: () => send(spec.name, bar.value),
      }, spec.bars.length <= 8 ? `${bar.label}: ${bar.level}` : spec.bars.length <= 20 ? String(bar.level) : ""))
      node.replaceChildren(spec.label, el("div", {}, ...bars), spec.rest)
    }]
  },

  group(spec, send) {
    const node = el("div", {class: `group ${spec.style}`, role: "group", "aria-label": spec.label})
    const show = controlList(node, send)
    return [node, (spec) => show(spec.children)]
  },

  section(spec, send) {
    const body = el("div")
    const show = controlList(body, send)
    const node = el("details", {class: `section ${spec.style}`, open: spec.opened && ""}, el("summary", {}, spec.label), body)
    return [node, (spec) => show(spec.children)]
  },
}

// Keeps `container` showing a list of controls. One that stays is updated in place, so that it keeps focus and text.
function controlList(container, send) {
  let built = new Map()
  return (specs) => {
    const next = new Map()
    for (const spec of specs) {
      let key = [spec.kind, spec.key ?? spec.name ?? (spec.children && spec.label)].join(" ")
      while (next.has(key)) key += "+"
      if (!built.has(key)) {
        const [node, update] = BUILDERS[spec.kind](spec, send)
        built.set(key, {node, update: whenChanged(update)})
      }
      next.set(key, built.get(key))
      next.get(key).update(spec)
    }
    for (const [key, {node}] of built) if (!next.has(key)) node.remove()
    ;[...next.values()].forEach(({node}, place) => {
      if (container.children[place] !== node) container.insertBefore(node, container.children[place] ?? null)
    })
    built = next
  }
}

function bytesOf(base64) {
  const text = atob(base64)
  return new Uint8Array(text.length).map((_, place) => text.charCodeAt(place))
}
