"""The browser's Back and Forward."""


def go(visitor, query):
    return visitor.do(visitor.page.shell.receive, ["revisit", query])


def test_only_tabs_studies_and_stops_are_places_of_their_own(visit):
    visitor = visit()
    shell, first = visitor.page.shell, visitor.page.shell.place
    assert visitor.press("step").key("j").key("d").page.shell.place == first
    places = [first, visitor.key("3").page.shell.place, visitor.set("nodes", "leja").page.shell.place]
    places += [visit(lesson="tour", stop=stop).page.shell.place for stop in (2, 3)]
    assert len(set(places)) == 5 and visit(shell.query).page.shell.place == shell.place


def test_going_back_keeps_the_run_if_it_can_and_the_theme_always(visit):
    visitor = visit()
    run, first = visitor.store.run, visitor.page.shell.query
    visitor.press("step").key("j").show(tab="solution", solution="statistics", dark=True)
    store = go(visitor, first).store
    assert (store.tab, store.solution, store.step, store.selected) == ("explore", "point", 6, None)
    assert store.run is run and run.last == 7 and store.dark
    go(visitor.set("amplitude", "0.3"), first)
    assert store.run.study == run.study and store.step == 6 and store.dark and not visitor.notice


def test_going_back_leaves_the_pins_as_they_are(visit):
    visitor = visit(tab="compare").press("pin")
    pins, earlier = visitor.store.pins, visitor.page.shell.query
    assert go(visitor.set("amplitude", "0.3"), earlier).store.pins == pins
