"use strict";
// Charts, and quantities across samples, as Plotly draws them.
const BLUE = "#0072b2", ORANGE = "#d55e00";
const MOST_NAMED = 30;
const CONFIG = {responsive: true, typesetMath: false, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]], showTips: false};

// Plotly reads tags and TeX in its labels, and users' text must stay text.
const plain = text => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;").replace(/\$/g, "&#36;");
// A hover label does not wrap by itself, and must fit a telephone.
const wrapped = text => text.match(/\S[^;]{0,29};?(?=\s|$)|\S+/g).map(plain).join(" <br>");
// Long names lose what they all begin with. Any that would still look alike get their place in the table.
function labelsOf(names) {
  let shared = 0;
  while (names.length > 1 && names.every(name => name.length > shared + 12 && name[shared] === names[0][shared])) shared++;
  const labels = names.map(name => (shared ? "…" : "") + name.slice(shared)).map(name => name.length > 14 ? `${name.slice(0, 6)}…${name.slice(-7)}` : name);
  return labels.map((label, n) => labels.indexOf(label) === labels.lastIndexOf(label) ? label : `${n + 1}: ${label}`);
}

function axisOf({label, logarithmic, limits, ticks}) {
  return {
    title: {text: label, standoff: 6, font: {size: 12}}, type: logarithmic ? "log" : "linear", automargin: true,
    range: limits ? limits.map(end => logarithmic ? Math.log10(end) : end) : undefined,
    tickvals: ticks?.length ? ticks : undefined,
    zeroline: false, showline: true, linecolor: "#777", ticks: "outside", ticklen: 3, gridcolor: "#f0f0f0", exponentformat: "power",
  };
}

// Plotly would label 2 to 9 in each decade, or crowd the decades.
function withLogTicks(axis, values, most) {
  if (axis.type !== "log") return axis;
  const known = values.filter(value => value > 0).map(Math.log10);
  const [low, high] = axis.range ?? [Math.min(...known), Math.max(...known)];
  if (!(high - low > 0.7)) return axis;
  const steps = 3 * (high - low) < most + 1 ? [1, 2, 5] : 2 * (high - low) < most + 1 ? [1, 3] : [1];
  const ticks = [], stride = Math.ceil((high - low) / most);
  for (let power = Math.floor(low); power <= Math.ceil(high); power++) {
    if (power % stride === 0) ticks.push(...steps.map(step => [step, power]));
  }
  // One notation for the whole axis.
  const isPlain = low >= -3.3 && high < 5;
  const text = ([step, power]) => isPlain ? String(Number(`${step}e${power}`))
    : `${step > 1 ? step + "×" : ""}10<sup>${String(power).replace("-", "−")}</sup>`;
  return {...axis, tickvals: ticks.map(([step, power]) => step * 10 ** power), ticktext: ticks.map(text)};
}

function plot(element, traces, layout, config = {}) {
  const usual = {
    margin: {l: 56, r: 14, t: 24, b: 40}, font: {size: 11, family: "system-ui, sans-serif"}, showlegend: false, hovermode: "closest",
    legend: {orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false},
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", hoverlabel: {bgcolor: "#fff"},
  };
  return Plotly.react(element, traces, {...usual, ...layout}, {...CONFIG, ...config});
}

const segments = (from, to) => from.flatMap((value, n) => [value, to[n], null]);

function traceOf({kind, x, y, colour, name, alpha, notes}) {
  const usual = {x, y: y[0], name: plain(name), mode: "lines", hoverinfo: "skip", opacity: alpha};
  const area = {fill: "toself", fillcolor: colour, line: {width: 0}};
  switch (kind) {
    case "rings": return {...usual, mode: "markers", marker: {symbol: "circle-open", size: 16, color: colour, line: {width: 2}}};
    case "band": return {...usual, ...area, x: [...x, ...[...x].reverse()], y: [...y[0], ...[...y[1]].reverse()]};
    case "histogram": return {...usual, ...area, x: x.flatMap(edge => [edge, edge]), y: [0, ...y[0].flatMap(own => [own, own]), 0]};
    case "intervals": return {...usual, x: segments(x, x), y: segments(y[0], y[1]), line: {color: colour, width: 6}};
    case "points": return {
      ...usual, mode: "markers", marker: {color: colour, size: 6.5}, hoverinfo: "text", text: notes.map(note => wrapped(name ? `${name}: ${note}` : note)),
    };
    case "line": return {...usual, line: {color: colour, width: 1.5}};
    case "dashed": return {...usual, line: {color: colour, width: 1, dash: "dash"}};
    default: return {...usual, x: [null], y: [null], mode: "markers", marker: {color: colour, symbol: "square", size: 12}};
  }
}

function shadeOf({kind, x: [low, high], colour, alpha}) {
  const ends = kind === "span_x" ? {x0: low, x1: high, yref: "paper", y0: 0, y1: 1} : {y0: low, y1: high, xref: "paper", x0: 0, x1: 1};
  return {type: "rect", layer: "below", fillcolor: colour, opacity: alpha, line: {width: 0}, ...ends};
}

function drawPanel(element, panel) {
  const rows = text => text.split(";").map(row => row.split(" ").map(Number));
  const layers = panel.layers.map(([kind, x, y, colour, name, alpha, notes]) => ({kind, x: rows(x)[0], y: rows(y), colour, name, alpha, notes}));
  const named = new Set([""]), traces = layers.map(layer => {
    const showlegend = !named.has(layer.name);
    named.add(layer.name);
    return {...traceOf(layer), showlegend};
  });
  const axis = (own, values, most) => withLogTicks(axisOf({...own, label: plain(own.label)}), values, most);
  const layout = {
    xaxis: axis(panel.x, layers.flatMap(layer => layer.kind === "span_y" ? [] : layer.x), panel.y ? 6 : 4), showlegend: named.size > 1,
    yaxis: panel.y ? axis(panel.y, layers.flatMap(layer => layer.y.flat()), 6) : {visible: false},
    shapes: layers.filter(layer => layer.kind.startsWith("span")).map(shadeOf),
  };
  if (!panel.y) layout.margin = {l: 14, r: 14, t: 8, b: 42};
  return plot(element, traces, layout, {staticPlot: !panel.y});
}

function titleOf({symbol: [base, below], unit, caveat}) {
  return plain(base) + (below && `<sub>${plain(below)}</sub>`) + (unit && ` [${plain(unit)}]`) + (caveat && `, ${caveat}`);
}

// `across` is a column too, or null for the samples in their order.
function drawAcross(element, samples, up, across, logarithmic, choose) {
  const order = new Map(samples.map((sample, n) => [sample, n + 1]));
  const known = samples.filter(sample => up.cells[sample.index] && (!across || across.cells[sample.index]));
  const ends = (column, end) => known.map(sample => column ? column.values[sample.index][end] : order.get(sample));
  const [x, y] = [ends(across, 0), ends(up, 0)], few = known.length <= 200;
  const bars = (x, y) => ({x, y, mode: "lines", hoverinfo: "skip", opacity: few ? 0.55 : 0.2, line: {color: BLUE, width: 1.2}});
  const colours = known.map(sample => sample.doubted ? ORANGE : BLUE);
  const said = (column, sample) => {
    const [median, ...interval] = column.cells[sample.index].split(" ");
    return `${titleOf(column)}: ${median}${interval.length ? ` (${interval.join(" to ")})` : ""}`;
  };
  const points = {
    x, y, mode: "markers", hoverinfo: "text", customdata: known.map(sample => sample.index),
    text: known.map(sample => [
      `<b>${plain(sample.name)}</b> ${sample.range}`, said(up, sample), ...across ? [said(across, sample)] : [], sample.standing,
    ].join("<br>")),
    marker: {
      size: known.length <= 60 ? 8 : few ? 6 : 3.5, line: {color: colours, width: 1.2},
      color: known.map((sample, n) => up.loose.has(sample.index) || across?.loose.has(sample.index) ? "#fff" : colours[n]),
    },
  };
  const axis = (column, log) => withLogTicks(axisOf({label: titleOf(column), logarithmic: log}), [...ends(column, 1), ...ends(column, 2)], 6);
  const inOrder = samples.length > MOST_NAMED ? axisOf({label: "samples, in the table's order"}) : {
    ...axisOf({label: ""}), tickvals: [...order.values()], ticktext: labelsOf(samples.map(sample => sample.name)).map(plain),
    tickangle: samples.length > 4 ? -90 : 0, tickfont: {size: 9}, showgrid: false, range: [0.4, samples.length + 0.6],
  };
  const traces = [bars(segments(x, x), segments(ends(up, 1), ends(up, 2))), points];
  if (across) traces.unshift(bars(segments(ends(across, 1), ends(across, 2)), segments(y, y)));
  const isNew = !element.on;
  plot(element, traces, {xaxis: across ? axis(across, logarithmic[1]) : inOrder, yaxis: axis(up, logarithmic[0])});
  if (isNew) element.on("plotly_click", event => choose(event.points[0].customdata));
}
