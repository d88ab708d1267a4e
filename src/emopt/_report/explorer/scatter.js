// Any column against any other.

const MOST_SVG_POINTS = 2000; // more are drawn by WebGL, where there is any
const SIDES = ["x", "y"];
const SHADES = ["#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#c8e020"];
const CATEGORIES = [BLUE, AMBER, "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7b3294", INK];

// A view follows the run from one reload to the next, until the reader changes something.
function scatterChoices() {
  const view = data.views.find(v => v.name === state.scatter.view);
  if (view || !state.scatter.x) {
    const { name, x, y, colour, spans } = view ?? data.views[0];
    const log = side => !spans[side] && columns.get({ x, y }[side]).log;
    state.scatter = { view: name, x, y, colour, spans: { ...spans }, log: { x: log("x"), y: log("y") } };
  }
  return state.scatter;
}

function changeScatter(change) {
  change(scatterChoices());
  delete state.scatter.view;
}

// From the low end to the high one, in the column's values.
function spanOf(side) {
  const choices = scatterChoices(), column = columns.get(choices[side]);
  if (choices.spans[side]) return choices.spans[side];
  let [low, high] = column.span;
  if (column.labels) return [-0.5, column.labels.length - 0.5];
  if (!choices.log[side]) return [low - 0.04 * (high - low), high + 0.04 * (high - low)];
  if (high <= 0) return [0.1, 1];
  if (low <= 0) low = column.values.reduce((least, v) => (v > 0 && v < least ? v : least), high);
  const room = Math.max((high / low) ** 0.04, 1.001);
  return [low / room, high * room];
}

function scatterAxis(side) {
  const choices = scatterChoices(), { name, labels } = columns.get(choices[side]);
  const log = choices.log[side];
  return {
    ...AXIS, title: { text: literal(name), standoff: 8 }, type: log ? "log" : "linear",
    range: spanOf(side).map(end => (log ? Math.log10(end) : end)),
    ...(labels && {
      tickvals: [...labels.keys()], ticktext: labels.map(label => literal(labelText(label), 20)),
    }),
  };
}

const sizeFor = rows => (rows.length <= 300 ? 8 : 5);

// Each is a name, rows, and a marker. Later ones lie on top.
function scatterGroups(rows) {
  const colour = columns.get(scatterChoices().colour), { values, labels, sign, span, log } = colour;
  const valued = row => Number.isFinite(values[row]) && !(log && values[row] <= 0);
  const groups = [["no value", rows.filter(row => !valued(row)), { color: GREY, symbol: "x" }]];
  if (labels) {
    return groups.concat(labels.map((label, k) => {
      const own = rows.filter(row => values[row] === k);
      const color = colour === states ? STATE_COLOURS[label] : CATEGORIES[k % CATEGORIES.length];
      const stressed = colour === states && label === "front";
      return [labelText(label), own, { color, ...(stressed && { opacity: 1, size: sizeFor(own) }) }];
    }));
  }
  // Darker is better, or for what is no objective, higher.
  const worseFirst = (a, b) => (sign || -1) * (values[b] - values[a]);
  const shaded = rows.filter(valued).sort(worseFirst), scaled = log ? Math.log10 : value => value;
  return [...groups, [null, shaded, {
    color: shaded.map(row => scaled(values[row])), cmin: scaled(span[0]), cmax: scaled(span[1]),
    colorscale: SHADES.map((shade, k) => [k / (SHADES.length - 1), shade]), reversescale: sign <= 0,
    colorbar: { title: { text: (log ? "log₁₀ " : "") + literal(colour.name, 40), side: "right" },
                thickness: 12, outlinewidth: 0 },
  }]];
}

function drawScatter(selected) {
  const choices = scatterChoices(), [x, y] = SIDES.map(side => columns.get(choices[side]));
  const placed = row => SIDES.every((side, k) => {
    const value = [x, y][k].values[row];
    return Math.abs(value) <= 1e100 && !(choices.log[side] && value <= 0);
  });
  const rows = everyRow.filter(placed);
  const trace = ([name, own, marker]) => ({
    type: hasWebGL && everyRow.length > MOST_SVG_POINTS ? "scattergl" : "scatter", mode: "markers",
    name: literal(name ?? "", 30), showlegend: name !== null,
    x: own.map(row => x.values[row]), y: own.map(row => y.values[row]),
    customdata: own.map(row => numbers[row]),
    marker: { size: sizeFor(rows), opacity: 0.7, ...marker },
    hovertemplate: `solve %{customdata}<br>${literal(x.name)} = %{x}<br>${literal(y.name)} = %{y}`
      + "<extra></extra>",
  });
  const only = row => (row !== null && placed(row) ? [row] : []);
  const groups = [
    [null, rows.filter(row => !selected[row]), { color: FAINT }],
    ...scatterGroups(rows.filter(row => selected[row])),
    [data.chosenLabel, only(data.chosen),
     { symbol: "star", size: 15, opacity: 1, color: "white", line: { color: INK, width: 1.3 } }],
    [null, only(pickedRow()),
     { symbol: "circle-open", size: 20, opacity: 1, color: RED, line: { width: 2 } }],
  ];
  const layout = {
    ...LAYOUT, xaxis: scatterAxis("x"), yaxis: scatterAxis("y"), showlegend: true, selections: [],
    legend: { ...LAYOUT.legend, itemsizing: "constant" },
    hovermode: "closest", dragmode: memory.dragmode ?? "select", margin: { l: 20, r: 34, t: 28, b: 20 },
  };
  showScatterChoices(rows);
  const buttons = config("select2d", "zoom2d", "pan2d", "autoScale2d", "toImage");
  return Plotly.react("scatter", groups.filter(group => group[1].length).map(trace), layout, buttons);
}

function showScatterChoices(rows) {
  const choices = scatterChoices();
  for (const side of [...SIDES, "colour"]) byId(`${side}-column`).value = choices[side];
  for (const side of SIDES) {
    const disabled = Boolean(columns.get(choices[side]).labels);
    Object.assign(byId(`${side}-log`), { checked: choices.log[side], disabled });
  }
  for (const button of byId("views").children) {
    button.ariaPressed = String(button.textContent === choices.view);
  }
  const [[x, across], [y, up]] = SIDES.map(side => [columns.get(choices[side]).values, spanOf(side)]);
  const beyond = rows.filter(row => !within(x[row], across) || !within(y[row], up)).length;
  const lacking = everyRow.length - rows.length;
  byId("scatter-note").textContent = [
    beyond ? `Beyond the axes: ${counted(beyond, "solve")}.` : "",
    lacking ? `With no value for these axes: ${counted(lacking, "solve")}.` : "",
  ].join(" ");
}

function columnOptions() {
  const groups = [...new Set(plottable.map(column => column.group))];
  return groups.map(group => element("optgroup", { label: group }, ...plottable
    .filter(column => column.group === group)
    .map(column => element("option", { value: column.key }, shortened(column.name, 60)))));
}

function setUpScatterControls(redraw) {
  for (const { name } of data.views) {
    const onclick = () => { state.scatter = { view: name }; redraw(); };
    byId("views").append(element("button", { type: "button", onclick }, name));
  }
  const onChange = (id, change) => byId(id).addEventListener("change", ({ target }) => {
    changeScatter(choices => change(choices, target));
    redraw();
  });
  for (const side of [...SIDES, "colour"]) {
    byId(`${side}-column`).append(...columnOptions());
    onChange(`${side}-column`, (choices, { value }) => {
      choices[side] = value;
      choices.log[side] = columns.get(value).log;
      delete choices.spans[side];
    });
  }
  for (const side of SIDES) {
    onChange(`${side}-log`, (choices, { checked }) => {
      choices.log[side] = checked;
      delete choices.spans[side];
    });
  }
}

// Plotly takes listeners only once it has drawn.
function listenToScatter(pick, refilter) {
  const plot = byId("scatter");
  plot.on("plotly_click", ({ points: [point] }) => pick(numbers.indexOf(point.customdata)));
  plot.on("plotly_selected", box => {
    if (!box?.range) return;
    for (const side of SIDES) {
      setFilter(columns.get(scatterChoices()[side]), [box.range[side].toSorted((a, b) => a - b)]);
    }
    setTimeout(refilter); // after Plotly has finished with the box
  });
  plot.on("plotly_relayout", changes => {
    memory.dragmode = changes.dragmode ?? memory.dragmode;
    if (!Object.keys(changes).some(key => /axis\.(auto)?range/.test(key))) return;
    changeScatter(choices => SIDES.forEach(side => {
      const { range, type } = plot.layout[`${side}axis`];
      choices.spans[side] = range.map(end => (type === "log" ? 10 ** end : end));
    }));
    setTimeout(() => drawScatter(selection()));
  });
}
