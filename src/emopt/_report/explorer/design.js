// The picked solve: its design, its outputs, its folder and its curves.

const LIMIT_COLOURS = [RED, AMBER, "#7b3294", INK];

function showDesign() {
  const row = pickedRow(), parts = [];
  byId("solve-number").value = numbers[row];
  byId("solve-state").textContent =
    valueText(states, row) + (row === data.chosen ? `, the ${data.chosenLabel} design` : "");
  if (data.causes[row]) parts.push(element("pre", { className: "cause" }, data.causes[row]));
  parts.push(...folderParts(row), valuesTable(row));
  byId("values").replaceChildren(...parts);

  const variables = [...columns.values()].filter(column => column.group === "variables");
  const lines = variables.map(({ name, values, labels }) =>
    ` ${JSON.stringify(name)}: ${JSON.stringify(labels ? labels[values[row]] : values[row])}`);
  byId("exact").textContent = `{\n${lines.join(",\n")}\n}`;
}

function valuesTable(row) {
  const table = element("table");
  let group;
  for (const column of columns.values()) {
    const value = column.values[row];
    if (Number.isNaN(value) || column === states || column.values === numbers) continue;
    if (group !== (group = column.group)) {
      table.append(element("tr", {}, element("th", { colSpan: 2 }, group)));
    }
    const margin = group === "margins", name = margin ? column.name.slice("margin of ".length) : column.name;
    table.append(element("tr", { className: margin && value < 0 ? "violated" : "" },
      element("td", {}, name), element("td", {}, valueText(column, row, margin ? 3 : 6))));
  }
  return table;
}

function folderParts(row) {
  if (!data.folders) return [];
  const folders = data.folders.rows[row] ?? [], className = "folder";
  if (folders.length) {
    return folders.map(({ path, link }) =>
      element("p", { className }, "Folder: ", element("a", { href: link, target: "_blank" }, path)));
  }
  const why = data.causes[row] ? "" : " A successful solve keeps its folder only with keep = true.";
  return [element("p", { className }, `It has no folder in ${data.folders.parent}.${why}`)];
}

function curveTraces(curve, row) {
  const line = (own, name, style) => {
    if (!curve.places[own]) return [];
    const [x, y] = curve.places[own].map(k => curve.pieces[k]);
    return [{ x: unpack(x), y: unpack(y, Float32Array), name, line: style }];
  };
  const labels = [...new Set(curve.limits.map(limit => limit.label))];
  return [
    ...(row === data.chosen ? [] : line(data.chosen, data.chosenLabel, { color: GREY, width: 1.3 })),
    ...line(row, `solve ${numbers[row]}`, { color: BLUE, width: 2 }),
    ...curve.limits.map(({ label, x, y, summary }, k) => ({
      x: unpack(x), y: unpack(y), name: literal(label, 36), legendgroup: label,
      showlegend: curve.limits.findIndex(limit => limit.label === label) === k,
      mode: "lines+markers", marker: { size: 1.6 }, // a limit on one element makes no line
      line: { color: LIMIT_COLOURS[labels.indexOf(label) % LIMIT_COLOURS.length], width: 1.6,
              dash: summary ? "dash" : "solid" },
    })),
  ].map(trace => ({ mode: "lines", hovertemplate: "%{x}, %{y:.5~g}<extra></extra>", ...trace }));
}

function drawCurves() {
  const row = pickedRow(), { each, leftOut } = data.curves, box = byId("curves");
  let note = "";
  if (leftOut.includes(row)) {
    note = `This solve's curves are not in the page, which has room for those of ${
      counted(everyRow.length - leftOut.length, "solve")}. The history has them all.`;
  } else if (each.length && !each.some(curve => curve.places[row])) note = "This solve has no curves.";
  byId("curves-note").textContent = note;
  while (box.children.length < each.length) box.append(element("div"));
  return Promise.all(each.map((curve, k) => Plotly.react(box.children[k], curveTraces(curve, row), {
    ...LAYOUT, showlegend: true, uirevision: "kept", margin: { l: 20, r: 20, t: 28, b: 20 },
    xaxis: { ...AXIS, title: { text: literal(curve.axis), standoff: 6 }, exponentformat: "SI",
             minexponent: 4, type: curve.log ? "log" : "linear" },
    yaxis: { ...AXIS, title: { text: literal(curve.name, 32), standoff: 6 } },
    shapes: curve.bands.map(([x0, x1]) => ({
      type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, layer: "below", fillcolor: "#009e731f",
      line: { width: x0 < x1 ? 0 : 1, color: "#009e73" },
    })),
  }, config())));
}
