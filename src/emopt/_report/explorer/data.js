// The solves, the reader's choices, and what all the plots share.

const data = JSON.parse(document.getElementById("solves").textContent);

const INK = "#1c2430", GREY = "#8a929c", BLUE = "#0072b2", RED = "#b2182b", AMBER = "#e69f00";
const FAINT = "#dfe3e8";
const STATE_COLOURS = {
  "failed": RED, "not judged": "#7b3294", "outside the bounds": "#b8a88a", "infeasible": AMBER,
  "beaten": GREY, "feasible": BLUE, "solved": BLUE, "front": BLUE,
};
const MOST_LABELS = 40; // a column with more different texts makes no axis

function unpack(text, Type = Float64Array) {
  const letters = atob(text), bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return new Type(bytes.buffer);
}

const columns = new Map(data.columns.map(c => [c.key, { ...c, values: unpack(c.values) }]));
const plottable = [...columns.values()].filter(c => !(c.labels?.length > MOST_LABELS));
const numbers = columns.get("solve:solve").values;
const states = columns.get("solve:state");
const hasFront = states.labels.includes("front");
const onFront = row => states.labels[states.values[row]] === "front";
const everyRow = Array.from(numbers.keys());

// The choices outlive a reload, after which there may be other solves and columns. So they name
// solves by number, columns by key, and the values of a text column by their labels.
const state = (() => {
  const view = data.views[0], saved = memory.explorer ?? {};
  const usable = key => plottable.includes(columns.get(key));
  const scatter = saved.scatter && ["x", "y", "colour"].every(side => usable(saved.scatter[side]));
  return memory.explorer = {
    scatter: scatter ? saved.scatter : { view: view.name },
    axes: saved.axes?.filter(usable),
    // By key: labels, or ranges [low, high] in which null is no limit
    filters: Object.fromEntries(Object.entries(saved.filters ?? {}).filter(([key]) => usable(key))),
    solve: numbers.includes(saved.solve) ? saved.solve : undefined,
  };
})();

// Until the reader picks one, it is the result's, which changes as a run goes on.
const pickedRow = () =>
  state.solve === undefined ? data.chosen ?? data.order[0] : numbers.indexOf(state.solve);

const within = (value, [low, high]) => value >= (low ?? -Infinity) && value <= (high ?? Infinity);

function selection() {
  const tests = Object.entries(state.filters).map(([key, allowed]) => {
    const { values, labels } = columns.get(key);
    if (labels) return row => allowed.includes(labels[values[row]]);
    return row => allowed.some(range => within(values[row], range));
  });
  return everyRow.map(row => tests.every(test => test(row)));
}

// `ranges` are in the column's values, which for a text column are the positions of its labels.
function setFilter(column, ranges) {
  if (!ranges.length) delete state.filters[column.key];
  else if (!column.labels) state.filters[column.key] = ranges;
  else state.filters[column.key] = column.labels.filter((_, k) => ranges.some(r => within(k, r)));
}

function figure(value, digits = 6) {
  if (Number.isNaN(value)) return "–";
  if (Number.isSafeInteger(value) && Math.abs(value) < 1e7) return String(value);
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return size >= 1e7 || size < 1e-4 ? rounded.toExponential() : String(rounded);
}

const labelText = label => (label === null ? "None" : String(label));

function valueText(column, row, digits) {
  const value = column.values[row];
  return column.labels && value >= 0 ? labelText(column.labels[value]) : figure(value, digits);
}

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function shortened(text, longest) {
  const letters = [...text], half = Math.floor(longest / 2);
  if (letters.length <= longest) return text;
  return [...letters.slice(0, half), "…", ...letters.slice(1 - half)].join("");
}

// Plotly reads tags, entities, %{templates} and $mathematics$ in a text. It leaves these alone.
const literal = (text, longest = 50) =>
  shortened(text, longest).replace(/[&<>%$]/g, letter => `&#${letter.charCodeAt(0)};`);

const byId = id => document.getElementById(id);

// Children that are strings become text, never markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Where WebGL is emulated, as on many servers and remote desktops, it is slower than SVG.
const [hasWebGL, hasGraphicsCard] = (() => {
  const context = document.createElement("canvas").getContext("webgl");
  if (!context) return [false, false];
  const details = context.getExtension("WEBGL_debug_renderer_info");
  const renderer = context.getParameter(details?.UNMASKED_RENDERER_WEBGL ?? context.RENDERER);
  return [true, !/swiftshader|llvmpipe|software|basic render/i.test(renderer)];
})();

const LAYOUT = {
  font: { family: "system-ui, sans-serif", size: 12, color: INK },
  hoverlabel: { bgcolor: "white", bordercolor: GREY, font: { color: INK } },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  modebar: { bgcolor: "rgba(255, 255, 255, 0.8)" },
};
const AXIS = { automargin: true, gridcolor: "#eceef1", zeroline: false, showline: true,
               linecolor: GREY, exponentformat: "power", minexponent: 5 };

// Only buttons that are named here appear: none of them sends anything anywhere.
const config = (...buttons) => ({
  responsive: true, displaylogo: false, showTips: false, typesetMath: false,
  plotGlPixelRatio: Math.min(Math.max(devicePixelRatio, 1), 4),
  displayModeBar: buttons.length > 0, modeBarButtons: [buttons],
});
