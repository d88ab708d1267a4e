// Ties the plots, the selection and the picked solve together.

const MOST_LISTED = 8; // of the selected solves

function filterText(column, allowed) {
  const name = shortened(column.name, 40);
  if (column.labels) return `${name}: ${allowed.map(labelText).join(" or ") || "none"}`;
  const ranges = allowed.map(([low, high]) => {
    if (low === null) return high === null ? "any value" : `up to ${figure(high, 5)}`;
    return high === null ? `from ${figure(low, 5)}` : `${figure(low, 5)} to ${figure(high, 5)}`;
  });
  return `${name}: ${ranges.join(" or ")}`;
}

function showSelection(selected) {
  const rows = data.order.filter(row => selected[row]), filters = Object.entries(state.filters);
  const all = counted(everyRow.length, "solve");
  byId("count").textContent = filters.length
    ? `${rows.length.toLocaleString("en")} of ${all} selected`
    : `No selection: all ${all}`;
  byId("filters").replaceChildren(...filters.map(([key, allowed]) => {
    const onclick = () => { delete state.filters[key]; redrawAll(); };
    const text = `${filterText(columns.get(key), allowed)} ✕`;
    return element("button", { type: "button", title: "Remove this limit", onclick }, text);
  }));
  const shown = shownAxes().map(key => columns.get(key)).filter(column => column.values !== numbers);
  shown.sort((a, b) => Math.abs(b.sign) - Math.abs(a.sign)); // objectives first
  const header = ["solve", ...shown.map(column => shortened(column.name, 30))];
  byId("listed").replaceChildren(
    element("tr", {}, ...header.map(name => element("th", {}, name))),
    ...rows.slice(0, MOST_LISTED).map(row => element(
      "tr", { className: row === pickedRow() ? "picked" : "", onclick: () => pick(row) },
      element("td", {}, element("button", { type: "button" }, String(numbers[row]))),
      ...shown.map(column => element("td", {}, valueText(column, row, 5))))));
}

function redrawSelection() {
  const selected = selection();
  showSelection(selected);
  return drawScatter(selected);
}

function redrawAll() {
  showDesign();
  return Promise.all([redrawSelection(), drawCurves(), drawParallel()]);
}

function pick(row) {
  if (row >= 0) state.solve = numbers[row];
  setTimeout(redrawAll); // not while Plotly is handling a click
}

// To the next selected solve along the horizontal axis. On a front, it stays on the front.
function step(direction) {
  const here = pickedRow(), x = columns.get(scatterChoices().x).values, selected = selection();
  const rows = everyRow.filter(row =>
    row === here || (selected[row] && !Number.isNaN(x[row]) && (onFront(row) || !onFront(here))));
  rows.sort((a, b) => x[a] - x[b] || a - b);
  pick(rows[rows.indexOf(here) + direction] ?? here);
}

async function start() {
  byId("tools").hidden = false;
  byId(hasWebGL ? "without-webgl" : "with-webgl").hidden = true;
  setUpScatterControls(redrawSelection);
  byId("previous").onclick = () => step(-1);
  byId("next").onclick = () => step(1);
  byId("solve-number").onchange = ({ target }) => pick(numbers.indexOf(target.valueAsNumber));
  await redrawAll();
  listenToScatter(pick, redrawAll);
  if (hasWebGL) setUpParallel(redrawSelection);
  byId("explorer").ariaBusy = "false";
}

start();
