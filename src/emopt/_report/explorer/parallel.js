// Each solve as a line across several columns. A drag along an axis selects a range of it.

const MOST_DIMENSIONS = 60; // Plotly's limit
const MOST_EMULATED_LINES = 800; // without a graphics card
const AXIS_WIDTH = 84; // pixels, at the least
const NO_VALUE = -0.035; // of an axis: a solve that has no value passes just under its end

const shownAxes = () => state.axes ?? data.axes;

// A filter is always on an axis, so that the lines show the same selection as the rest.
const parallelColumns = () => [...new Set([...Object.keys(state.filters), ...shownAxes()])]
  .slice(0, MOST_DIMENSIONS)
  .sort((a, b) => (shownAxes().indexOf(a) >>> 0) - (shownAxes().indexOf(b) >>> 0))
  .map(key => columns.get(key));

// Plotly has no logarithmic axes here. A value beyond the span is drawn at its end.
function heightOn(column, value) {
  const clamped = Math.min(Math.max(value, column.span[0]), column.span[1]);
  return column.log ? Math.log10(clamped) : clamped;
}

function brushesOf(column) {
  const allowed = state.filters[column.key] ?? [];
  if (column.labels) {
    return [...column.labels.keys()].filter(k => allowed.includes(column.labels[k]))
      .map(k => [k - 0.25, k + 0.25]);
  }
  return allowed.map(([low, high]) => [low ?? -Infinity, high ?? Infinity].map(v => heightOn(column, v)));
}

// The picked solve, and a fair sample of the selected ones and of the others.
function parallelRows() {
  if (hasGraphicsCard || everyRow.length <= MOST_EMULATED_LINES) return everyRow;
  const selected = selection(), sample = (rows, most) =>
    rows.filter((_, k) => k % Math.ceil(rows.length / most) === 0);
  const inside = data.order.filter(row => selected[row]), part = MOST_EMULATED_LINES / 4;
  return [...new Set([
    pickedRow(), ...inside.slice(0, part / 2), ...sample(inside.filter(onFront), part / 2),
    ...everyRow.filter(row => selected[row]).slice(0, part / 2), // designs differ most early on
    ...sample(inside, 1.5 * part), ...sample(data.order.filter(row => !selected[row]), part),
  ])];
}

function dimension(column, rows) {
  const [low, high] = column.span.map(end => heightOn(column, end)), brushes = brushesOf(column);
  const missing = low + NO_VALUE * (high - low);
  return {
    name: column.key, range: [low, high],
    label: (column.log ? "log₁₀ " : "") + literal(column.name, column.log ? 12 : 16),
    values: rows.map(row => column.values[row])
      .map(value => (Number.isNaN(value) ? missing : heightOn(column, value))),
    ...(brushes.length && { constraintrange: brushes.length > 1 ? brushes : brushes[0] }),
    ...(column.labels
      ? { tickvals: [...column.labels.keys()],
          ticktext: column.labels.map(label => shortened(labelText(label), 14)) }
      : { tickformat: column.key === "solve:solve" ? "d" : ".6~g" }),
  };
}

// Plotly draws lines with a higher colour value on top, so the best solves get the highest.
const LINE_SHADES = [
  [0, "#e3a1a9"], [0.1, "#d9d2c5"], [0.2, "#f3d08a"], [0.3, "#c9ced4"],
  [0.4, "#b9d8ec"], [0.9, BLUE], [1, "black"],
];
const STATE_SHADES = {
  "failed": 0, "not judged": 0.1, "outside the bounds": 0.1, "infeasible": 0.2, "beaten": 0.3,
};

function lineShades(rows) {
  const shades = states.values.map(k => STATE_SHADES[states.labels[k]] ?? NaN);
  const graded = data.order.filter(row => Number.isNaN(shades[row]));
  const fading = hasFront ? 0 : 0.5; // no member of a front is better
  graded.forEach((row, rank) => { shades[row] = 0.9 - fading * rank / graded.length; });
  shades[pickedRow()] = 1;
  return rows.map(row => shades[row]);
}

// It is by far the slowest plot where WebGL has no graphics card, so it waits until it is in view.
const parallel = { inView: false, stale: true, refilter: null };

async function drawParallel() {
  const plot = byId("parallel"), shown = parallelColumns(), first = !plot.data;
  parallel.stale = !parallel.inView;
  if (parallel.stale) return;
  for (const box of byId("axes").querySelectorAll("input")) box.checked = shownAxes().includes(box.value);
  plot.style.minWidth = `${AXIS_WIDTH * (shown.length + 1)}px`;
  const rows = parallelRows();
  byId("parallel-note").textContent = rows === everyRow ? "" : `This browser has no graphics card, so
    a sample of ${counted(rows.length, "line")} is drawn. A selection still applies to all the solves.`;
  const trace = {
    type: "parcoords", dimensions: shown.map(column => dimension(column, rows)),
    line: { color: lineShades(rows), colorscale: LINE_SHADES, cmin: 0, cmax: 1 },
    unselected: { line: { color: FAINT, opacity: 0.3 } },
    labelfont: { size: 12 }, tickfont: { size: 10 },
    rangefont: { color: "rgba(0, 0, 0, 0)" }, // the ticks say as much
  };
  const layout = { ...LAYOUT, width: plot.clientWidth, margin: { l: 60, r: 56, t: 42, b: 14 } };
  await Plotly.react(plot, [trace], layout, { ...config(), responsive: false });
  if (first) plot.on("plotly_restyle", ([changes]) => readParallel(changes));
  plot.ariaBusy = "false";
}

function readParallel(changes) {
  const { dimensions } = byId("parallel").data[0];
  if (changes.dimensions) state.axes = dimensions.map(axis => axis.name); // one was dragged
  for (const change of Object.keys(changes)) {
    const axis = dimensions[change.match(/^dimensions\[(\d+)\]\.constraintrange$/)?.[1]];
    if (!axis) continue;
    const column = columns.get(axis.name), brushed = axis.constraintrange ?? [];
    const value = height => (column.log ? 10 ** height : height);
    // A brush that reaches the end of an axis takes in what was drawn there from beyond it.
    const [bottom, top] = axis.range, slack = 1e-6 * (top - bottom);
    setFilter(column, (typeof brushed[0] === "number" ? [brushed] : brushed).map(([low, high]) => [
      low <= bottom + slack ? null : value(low), high >= top - slack ? null : value(high),
    ]));
  }
  parallel.refilter();
  if (parallelRows() !== everyRow) setTimeout(drawParallel); // with a sample of the new selection
}

function setUpParallel(refilter) {
  parallel.refilter = refilter;
  for (const { key, name } of plottable) {
    const onchange = ({ target }) => {
      const others = shownAxes().filter(other => other !== key);
      if (target.checked || others.length) state.axes = target.checked ? [...others, key] : others;
      drawParallel();
      refilter();
    };
    const box = element("input", { type: "checkbox", value: key, onchange });
    byId("axes").append(element("label", {}, box, ` ${shortened(name, 40)}`));
  }
  const plot = byId("parallel");
  new IntersectionObserver(entries => {
    parallel.inView = entries.at(-1).isIntersecting;
    if (parallel.stale) drawParallel();
  }).observe(plot);
  let width = plot.clientWidth;
  new ResizeObserver(() => {
    if (width !== (width = plot.clientWidth) && plot.data) requestAnimationFrame(drawParallel);
  }).observe(plot);
}
