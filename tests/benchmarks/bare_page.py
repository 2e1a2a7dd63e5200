"""The yardstick: a bare Bokeh page that sets only what changes in the same four plots, all computed in advance."""

from bokeh.io import curdoc
from bokeh.layouts import column, row
from bokeh.models import Button

from explorer.base.types import silent
from explorer.dashboard.boards import tabs
from explorer.dashboard.page.figure import figure, properties
from explorer.dashboard.page.frames import as_json
from explorer.dashboard.server import make_site
from explorer.dashboard.state import link, scenes
from explorer.dashboard.state.view import View

document, figures, button = curdoc(), [figure() for _ in range(4)], Button(label="Step")
arguments = {name: texts[0].decode() for name, texts in document.session_context.request.arguments.items()}
run = scenes.realise(link.read(arguments, lambda fingerprint: None), make_site(), silent).run
frames, shown = [], {}
for _ in range(40):
    run.measure()
    view = View(run, run.last)
    frames.append([])
    for parts, drawing in zip(figures, tabs.drawings(view, tabs.board(view, {}))):
        for name, values in properties(drawing).items():
            for key, value in values.items():
                if shown.get((parts[name], key)) != as_json(value):
                    shown[parts[name], key] = as_json(value)
                    frames[-1].append((parts[name], key, dict(value) if key == "major_label_overrides" else value))
    run.step()


def show_next():
    document.hold("combine")
    for model, key, value in frames.pop(0):
        setattr(model, key, value)
    document.unhold()


plots = [parts["plot"] for parts in figures]
for plot in plots:
    plot.update(sizing_mode="fixed", width=537, height=310)
button.on_click(show_next)
show_next()
document.add_root(column(button, row(plots[:2]), row(plots[2:])))
