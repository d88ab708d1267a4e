// Any column against any other.

const MOST_SVG_POINTS = 2000; // more are drawn by a graphics card, or else thinned out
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
  return choices.spans[side] ?? padded(side, column.span);
}

function padded(side, [low, high]) {
  const choices = scatterChoices(), column = columns.get(choices[side]);
  if (column.labels) return [-0.5, column.labels.length - 0.5];
  if (!choices.log[side]) return [low - 0.04 * (high - low), high + 0.04 * (high - low)];
  if (high <= 0) return [0.1, 1];
  if (low <= 0) low = column.values.reduce((least, v) => (v > 0 && v < least ? v : least), high);
  const room = Math.max((high / low) ** 0.04, 1.001);
  return [low / room, high * room];
}

function wholeSpan(side) {
  const { values, span } = columns.get(scatterChoices()[side]);
  const sorted = Float64Array.from([...span, ...values.filter(v => Math.abs(v) <= 1e100)]).sort();
  return padded(side, [sorted[0], sorted.at(-1)]);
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
  // Between two objectives the colour is kept for the front, which would otherwise not stand out.
  const trade = hasFront && SIDES.every(side => columns.get(scatterChoices()[side]).sign);
  const behind = row => trade && !onFront(row), scaled = log ? Math.log10 : value => value;
  const shaded = rows.filter(row => valued(row) && !behind(row)).sort(worseFirst);
  groups.push(["not on the front", rows.filter(row => valued(row) && behind(row)), { color: "#c9ced4" }]);
  return [...groups, [null, shaded, {
    size: sizeFor(shaded), opacity: 0.9,
    color: shaded.map(row => scaled(values[row])), cmin: scaled(span[0]), cmax: scaled(span[1]),
    colorscale: SHADES.map((shade, k) => [k / (SHADES.length - 1), shade]), reversescale: sign <= 0,
    colorbar: { title: { text: (log ? "log₁₀ " : "") + literal(colour.name, 40), side: "right" },
                thickness: 12, outlinewidth: 0 },
  }]];
}

// From 0 to 1 along an axis, and NaN for a solve that has no place on it.
function sharesOf(side) {
  const choices = scatterChoices(), scaled = choices.log[side] ? Math.log10 : value => value;
  const [low, high] = spanOf(side).map(scaled);
  return columns.get(choices[side]).values.map(value => {
    const drawable = Math.abs(value) <= 1e100 && Number.isFinite(scaled(value));
    return drawable ? (scaled(value) - low) / (high - low) : NaN;
  });
}

// The best solve of each kind in each cell, on the finest grid that leaves few enough.
function thinned(rows, across, up, selected) {
  const spareFront = rows.filter(onFront).length <= MOST_SVG_POINTS / 2;
  let kept = rows;
  for (let cells = 400; kept.length > MOST_SVG_POINTS; cells = Math.floor(0.85 * cells)) {
    const seen = new Set();
    kept = kept.filter(row => {
      if (spareFront && onFront(row)) return true;
      const cell = Math.round(across[row] * cells) * 1000 + Math.round(up[row] * cells / 2);
      return seen.size < seen.add(20 * cell + 2 * states.values[row] + selected[row]).size;
    });
  }
  return kept;
}

function drawScatter(selected) {
  const choices = scatterChoices(), [x, y] = SIDES.map(side => columns.get(choices[side]));
  const [across, up] = SIDES.map(sharesOf), placed = row => !Number.isNaN(across[row] + up[row]);
  const valued = data.order.filter(placed);
  const inside = valued.filter(row => within(across[row], [0, 1]) && within(up[row], [0, 1]));
  const useWebGL = hasGraphicsCard && everyRow.length > MOST_SVG_POINTS;
  const rows = useWebGL ? inside : thinned(inside, across, up, selected);
  byId("scatter-note").textContent = [
    [inside.length - rows.length, "Covered by better ones until you zoom in"],
    [valued.length - inside.length, "Beyond the axes"],
    [everyRow.length - valued.length, "With no value for these axes"],
  ].filter(([count]) => count).map(([count, why]) => `${why}: ${counted(count, "solve")}.`).join(" ");

  const trace = ([name, own, marker]) => ({
    type: useWebGL ? "scattergl" : "scatter", mode: "markers",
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
    hovermode: "closest", dragmode: memory.dragmode ?? "select", margin: { l: 20, r: 12, t: 52, b: 20 },
  };
  showScatterChoices();
  const buttons = config("select2d", "zoom2d", "pan2d", "autoScale2d", "toImage");
  return Plotly.react("scatter", groups.filter(group => group[1].length).map(trace), layout, buttons);
}

function showScatterChoices() {
  const choices = scatterChoices();
  for (const side of [...SIDES, "colour"]) byId(`${side}-column`).value = choices[side];
  for (const side of SIDES) {
    const disabled = Boolean(columns.get(choices[side]).labels);
    Object.assign(byId(`${side}-log`), { checked: choices.log[side], disabled });
  }
  for (const button of byId("views").children) {
    button.ariaPressed = String(button.textContent === choices.view);
  }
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
      choices.spans[side] = changes[`${side}axis.autorange`]
        ? wholeSpan(side) // Plotly knows only the points that are drawn
        : range.map(end => (type === "log" ? 10 ** end : end));
    }));
    setTimeout(() => drawScatter(selection()));
  });
}
