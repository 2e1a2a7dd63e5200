// Lights the index under the pointer in all plots of the board. It needs no server, so it is instant.
const {data, inspected} = renderer.data_source
const key = inspected.indices.filter((row) => data.tip[row]).map((row) => data.key[row])[0]
const board = Bokeh.index.find_one(renderer).parent.parent.parent
const plots = board.child_views.flatMap((card) => card.child_views ?? []).filter((view) => view.model.type == "Figure")
for (const view of plots.flatMap((plot) => plot.computed_renderer_views).filter(({model}) => model.data_source?.data.key)) {
  const {data_source: source, glyph} = view.model
  const keys = source.data.key
  // A plane shows an index that lies outside it by its projection.
  const directions = glyph.type == "Scatter" && !keys.includes(key) && new Set(keys.join().match(/e\d+/g))
  const wanted = directions ? key?.split(".").filter((term) => directions.has(term.match(/e\d+/)?.[0])).join(".") : key
  const indices = wanted ? keys.flatMap((other, row) => (other == wanted ? [row] : [])) : []
  if (`${indices}` == `${source.inspected.indices}`) continue
  source.inspected.setv({indices}, {sync: false})
  view.request_paint()
}
