"use strict";
// The page: what needs attention, the table, and the sample that its address names.
const MOST_PLOTTED = 1000, ROWS_AT_ONCE = 300, MOST_PANELS = 8, MOST_ADVISED = 25;
const find = selector => document.querySelector(selector);
const data = JSON.parse(find("#data").textContent), samples = data.samples;
const columns = [...data.quantities, ...data.properties], headline = data.quantities.slice(0, data.headline);
const words = new Intl.Collator(undefined, {numeric: true});
const view = {listed: samples, rows: ROWS_AT_ONCE, order: () => 0, chosen: null};

for (const column of columns) {
  column.loose = new Set(column.unresolved);
  column.values = column.cells.map(cell => {
    const [median, low = median, high = median] = cell ? cell.split(" ").map(Number) : [NaN];
    return [median, low, high];
  });
}
samples.forEach((sample, index) => {
  const kinds = new Set(sample.verdicts.map(n => data.verdicts[n][0]));
  Object.assign(sample, {index, kinds, doubted: ["mend", "do not use"].includes(sample.standing)});
});
const varies = column => new Set(column.cells.filter(Boolean)).size > 1;
const properties = data.properties.filter(varies);

// Strings become text nodes, so nothing of the user's is ever parsed.
function make(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) if (value) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
const spoken = kind => kind.replaceAll("_", " ").replace(/\bti\b/, "TI");
const rest = ({unit, caveat}) => (unit && ` [${unit}]`) + (caveat && `, ${caveat}`);
const symbolOf = column => [column.symbol[0], make("sub", {}, column.symbol[1]), rest(column)];
const headingOf = column => [...symbolOf(column).slice(0, 2), make("small", {}, rest(column).replace(/^,/, ""))];
const nameOf = column => column.symbol.join(/^[^,]{3}/.test(column.symbol[1]) ? " " : "") + rest(column);
const withCode = text => text.split("`").map((part, n) => n % 2 ? make("code", {}, part) : part);
const linkTo = sample => "#sample=" + encodeURIComponent(sample.name);
const choose = index => location.hash === linkTo(samples[index]) ? showSample() : location.hash = linkTo(samples[index]);
const plotArea = label => make("div", {class: "plot", role: "img", "aria-label": label});

function narrow(control, value) {
  find(control).value = value;
  update();
  find(control).focus();
  find("#samples").scrollIntoView();
}

function showAttention() {
  for (const [word, meaning] of Object.entries(data.standings)) {
    const members = samples.filter(sample => sample.standing === word);
    if (!members.length) continue;
    const chip = make("button", {class: members[0].doubted && "grave"}, `${word}: ${members.length}`);
    chip.onclick = () => narrow("#filter", word);
    const linked = sample => Object.assign(make("button", {class: "name"}, sample.name), {onclick: () => choose(sample.index)});
    const shown = members.slice(0, MOST_ADVISED);
    const lines = word === "use" ? [make("li", {}, ...shown.flatMap((sample, n) => [n ? ", " : "", linked(sample)]))]
      : shown.map(sample => make("li", {}, linked(sample), ": ", ...withCode(sample.advice)));
    if (members.length > shown.length) lines.push(make("li", {}, `and ${members.length - shown.length} more, in the table below`));
    find("#attention").append(make("p", {}, chip, ` ${meaning[0].toUpperCase()}${meaning.slice(1)}.`), make("ul", {}, ...lines));
  }
  const counts = new Map(data.grave.map(kind => [kind, 0]));
  for (const sample of samples) for (const kind of sample.kinds) counts.set(kind, (counts.get(kind) ?? 0) + 1);
  const chips = [];
  for (const [kind, count] of counts) {
    if (!count) continue;
    find("#kind").append(make("option", {value: kind}, `${spoken(kind)} (${count})`));
    if (data.remarks.includes(kind) && kind !== "shared_misfit") continue;
    const example = data.verdicts.find(verdict => verdict[0] === kind)[1];
    chips.push(Object.assign(make("button", {title: `For example: ${example}`}, `${spoken(kind)} ${count}`), {onclick: () => narrow("#kind", kind)}));
  }
  if (chips.length) find("#attention").append(make("p", {class: "quiet"}, "The findings behind these: ", ...chips));
}

const bare = name => name.toLowerCase().replace(/[\s_,]/g, "");
const RELATIONS = {"<": gap => gap < 0, "<=": gap => gap <= 0, ">": gap => gap > 0, ">=": gap => gap >= 0, "=": gap => gap === 0};

// A number or a quantity, as a function of the sample. A percentage is a fraction, except of what is in per cent.
function termOf(text, others) {
  const named = own => columns.find(column => [column.name, column.symbol.join("")].map(bare).includes(bare(own)));
  const column = named(text), [, digits, percent] = text.trim().match(/^([-+]?[\d.,]+(?:e[-+]?\d+)?)\s*(%?)$/i) ?? [];
  if (column) return sample => column.medians[sample.index] ?? NaN;
  const number = Number(digits?.replace(/^([-+]?[1-9]\d{0,2}),(\d{3})$/, "$1$2").replace(",", "."));
  if (isNaN(number)) throw new SyntaxError(`"${text.trim()}" is no number, and no quantity of this fit`);
  return () => percent && !others.some(own => named(own)?.unit === "%") ? Number(number + "e-2") || number / 100 : number;
}

// Comparisons such as "0.1 < porosity < 20%", or parts of a name or a verdict, joined by "and".
function filterOf(text) {
  const wordsOf = sample => [
    sample.name, sample.standing, ...[...sample.kinds].map(spoken),
    ...headline.some(column => column.loose.has(sample.index)) ? ["not measured", "mostly prior"] : [],
  ];
  const mentions = part => sample => Object.hasOwn(data.standings, part.toLowerCase()) ? sample.standing === part.toLowerCase()
    : wordsOf(sample).some(word => word.toLowerCase().includes(part.toLowerCase()));
  if (Object.hasOwn(data.standings, text.toLowerCase()) || samples.some(mentions(text))) return mentions(text);
  const tests = text.replaceAll("≥", ">=").replaceAll("≤", "<=").split(/\s+and\s+|\s*&+\s*/i).flatMap(part => {
    const pieces = part.split(/([<>]=?|=)=?/), texts = pieces.filter((_, n) => n % 2 === 0);
    if (pieces.length === 1) {
      if (!samples.some(mentions(part))) throw new SyntaxError(`no name or verdict holds "${part}"`);
      return [mentions(part)];
    }
    const terms = texts.map(own => termOf(own, texts));
    return terms.slice(1).map((right, n) => sample => RELATIONS[pieces[2 * n + 1]](terms[n](sample) - right(sample)));
  });
  return sample => tests.every(test => test(sample));
}

function cellsOf(column, sample) {
  const [median = "", ...interval] = column.cells[sample.index].split(" "), loose = column.loose.has(sample.index);
  return {class: loose && "loose", median: (loose ? "?" : "") + median, interval: interval.join(" to ")};
}

function showRows() {
  find("#table tbody").replaceChildren(...view.listed.slice(0, view.rows).map(sample => {
    const row = make(
      "tr", {class: sample === view.chosen && "chosen"},
      make("td", {class: "text"}, make("a", {href: linkTo(sample)}, sample.name), make("small", {}, sample.range)),
      make("td", {class: "text" + (sample.doubted ? " grave" : ""), title: sample.advice}, sample.standing, make("small", {}, sample.lawMiss && `law miss ${sample.lawMiss}`)),
      ...[...headline, ...properties].map(column => cellsOf(column, sample))
        .map(cell => make("td", {class: cell.class}, cell.median, make("small", {}, cell.interval))),
    );
    row.onclick = event => (event.ctrlKey || event.metaKey) || choose(sample.index);
    return row;
  }));
  const shown = Math.min(view.rows, view.listed.length);
  find("#count").textContent = `${view.listed.length} of ${samples.length}` + (shown < view.listed.length ? `; the first ${shown} are shown` : "");
  find("#more").hidden = shown === view.listed.length;
}

function showHeadings() {
  const byText = key => sign => (a, b) => sign * words.compare(a[key], b[key]);
  const byValue = column => sign => (a, b) => {
    const [x, y] = [a, b].map(sample => column.values[sample.index][0]);
    return isNaN(x) - isNaN(y) || sign * (x - y) || 0;  // a failed sample stays last
  };
  const headings = [
    [["sample"], "", byText("name")], [["standing"], "", byText("standing")],
    ...[...headline, ...properties].map(column => [headingOf(column), `${column.name}: ${column.meaning}`, byValue(column)]),
  ];
  for (const [title, meaning, order] of headings) {
    const heading = make("th", {scope: "col", class: !meaning && "text"}, make("button", {title: meaning}, ...title));
    heading.onclick = () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      view.order = order(sign);
      update();
    };
    find("#table thead tr").append(heading);
  }
}

const plotted = () => view.listed.filter((_, n) => n % Math.ceil(view.listed.length / MOST_PLOTTED) === 0);

function showCrossPlot() {
  const [up, across] = ["#up", "#across"].map(id => columns[find(id).value] ?? null);
  find("#cross-plot").setAttribute("aria-label", `${nameOf(up)} against ${across ? nameOf(across) : "the samples"}`);
  find("#meanings").replaceChildren(...[up, across].filter(Boolean).flatMap(column => [...symbolOf(column), `: ${column.meaning}. `]));
  const hidden = [["#up-log", up], ["#across-log", across]].filter(([id, column]) => column && find(id).checked)
    .flatMap(([, column]) => plotted().filter(sample => column.medians[sample.index] !== null && column.medians[sample.index] <= 0));
  if (hidden.length) find("#meanings").append(make("b", {}, `${new Set(hidden).size} samples are not above 0, so a log axis cannot show them.`));
  drawAcross(find("#cross-plot"), plotted(), up, across, [find("#up-log").checked, find("#across-log").checked], choose);
}

function showChoices() {
  const options = own => own.map(column => make("option", {value: String(columns.indexOf(column))}, nameOf(column)));
  const usual = properties.find(own => own.name === "porosity") ?? headline[1];
  for (const [id, first] of [["up", headline[0]], ["across", usual]]) {
    const select = find("#" + id), reset = () => find(`#${id}-log`).checked = Boolean(columns[select.value]?.logarithmic);
    select.append(make("optgroup", {label: "Fitted"}, ...options(data.quantities)), make("optgroup", {label: "From the table"}, ...options(data.properties)));
    if (id === "across") select.append(make("option", {value: "order"}, "the samples, in the table's order"));
    select.value = first ? columns.indexOf(first) : "order";
    reset();
    select.onchange = () => { reset(); showCrossPlot(); };
    find(`#${id}-log`).onchange = showCrossPlot;
  }
}

function showPlots() {
  [...find("#answer .plots").children].forEach((element, n) => drawAcross(element, plotted(), headline[n], null, [headline[n].logarithmic], choose));
  find("#thinned").textContent = plotted().length < view.listed.length
    ? `The plots show ${plotted().length} of these ${view.listed.length} samples, evenly spaced in the table.` : "";
  showCrossPlot();
}

function update() {
  const kind = find("#kind").value, text = find("#filter").value.trim();
  let matches = () => false;
  find("#unread").textContent = "";
  try {
    matches = filterOf(text);
  } catch (error) {
    find("#unread").textContent = `This filter is not understood: ${error.message}.`;
  }
  view.listed = samples.filter(sample => matches(sample) && (!kind || sample.kinds.has(kind))).sort(view.order);
  const filters = [text && `"${text}"`, kind && spoken(kind)].filter(Boolean).join(" and ");
  find("#left-out").textContent = filters && `Only the ${view.listed.length} of ${samples.length} samples that match ${filters} are shown.`;
  showRows();
  showNeighbours();
  // Typing should not wait for plots that are out of sight.
  clearTimeout(view.pending);
  view.pending = setTimeout(showPlots, 150);
}

function showCharts(sample) {
  const charts = data.charts[sample.index] ?? [], waiting = [];
  find("#charts").querySelectorAll(".js-plotly-plot").forEach(element => Plotly.purge(element));
  find("#charts").replaceChildren(...charts.flatMap(chart => {
    const areas = chart.panels.map(panel => plotArea(`${chart.title}: ${panel.y ? panel.y.label + " against " : ""}${panel.x.label}`));
    waiting.push(...areas.map((area, n) => [area, chart.panels[n]]));
    const grid = make("div", {class: "plots " + ({3: "three", 4: "four"}[chart.columns] ?? "")}, ...areas);
    return [make("h3", {}, chart.title), make("p", {class: "quiet"}, chart.caption), grid];
  }));
  if (!charts.length && sample.status !== "failed") find("#charts").append(make("p", {}, ...withCode(data.uncharted)));
  // The fit is drawn at once, and the rest while it is being looked at.
  const drawSome = count => {
    for (const [area, panel] of waiting.splice(0, count)) if (area.isConnected) drawPanel(area, panel);
    if (waiting.length) setTimeout(drawSome, 0, 2);
  };
  drawSome(2);
}

function showNeighbours() {
  const among = samples.filter(own => own === view.chosen || view.listed.includes(own)).sort(view.order);
  const place = among.indexOf(view.chosen);
  for (const [id, other] of [["#previous", among[place - 1]], ["#next", among[place + 1]]]) {
    Object.assign(find(id), {hidden: !other, href: other ? linkTo(other) : "#samples"});
  }
}

function showSample() {
  const wanted = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("sample");
  const sample = samples.find(own => own.name === wanted);
  find("#missing").textContent = !sample && wanted !== null ? `There is no sample "${wanted}".` : "";
  if (!sample) {
    if (wanted === null && location.hash) return;
    view.chosen = null;
    find("#sample").hidden = true;
    return showRows();
  }
  view.chosen = sample;
  find("#sample").hidden = false;
  find("#sample h2").textContent = `Sample ${sample.name}`;
  find("#checks").textContent = [sample.range && `Measured at ${sample.range}`, sample.checks].filter(Boolean).join(". ");
  find("#advice").replaceChildren(make("b", {class: sample.doubted && "grave"}, `Standing: ${sample.standing}. `), ...withCode(sample.advice));
  const verdicts = sample.verdicts.map(n => data.verdicts[n]).filter(([kind]) => kind !== "unresolved");
  const loose = data.quantities.filter(column => column.loose.has(sample.index));
  find("#verdicts").replaceChildren(
    ...verdicts.map(([kind, text]) => make("li", {}, make("b", {class: sample.doubted && data.grave.includes(kind) && "grave"}, `${spoken(kind)}: `), ...withCode(text))),
    ...loose.length ? [make("li", {}, make("b", {}, "not measured: "), ...loose.flatMap((column, n) => [n ? "; " : "", ...symbolOf(column)]))] : [],
    ...sample.verdicts.length ? [] : [make("li", {}, "No verdict against it.")],
  );
  const known = data.quantities.filter(column => column.cells[sample.index]);
  find("#quantities").parentNode.hidden = find("#sample > h3").hidden = !known.length;
  find("#quantities tbody").replaceChildren(...known.map(column => {
    const cell = cellsOf(column, sample);
    return make(
      "tr", {}, make("td", {class: "text", title: column.name}, ...symbolOf(column)), make("td", {class: cell.class}, cell.median),
      make("td", {}, cell.interval || "fixed"), make("td", {class: "text"}, column.meaning),
    );
  }));
  showNeighbours();
  [...find("#table tbody").rows].forEach((row, n) => row.classList.toggle("chosen", view.listed[n] === sample));
  showCharts(sample);
  find("#sample h2").focus({preventScroll: true});
  find("#sample").scrollIntoView();
}

function fitToPaper(printing) {
  document.body.classList.toggle("printing", printing);
  view.rows = printing ? samples.length : ROWS_AT_ONCE;
  showRows();
  // The table's own columns give way, from the right, until what was fitted fits the paper.
  const rows = [...find("#table").rows];
  for (const row of rows) for (const cell of row.cells) cell.hidden = false;
  for (let n = rows[0].cells.length - 1; printing && n > headline.length + 1 && find("#table").scrollWidth > document.body.clientWidth; n--) {
    for (const row of rows) row.cells[n].hidden = true;
  }
  document.querySelectorAll(".js-plotly-plot").forEach(element => Plotly.relayout(element, {autosize: true}));
}

showAttention();
showHeadings();
showChoices();
showRows();
find("#answer .plots").append(...headline.slice(0, MOST_PANELS).map(column => plotArea(`${nameOf(column)}: ${column.meaning}`)));
find("#symbols dl").append(...data.quantities.map(column => make(
  "div", {}, make("dt", {}, ...symbolOf(column)), make("dd", {}, column.meaning + " ", make("small", {}, column.name)),
)));
find("#filter").oninput = find("#kind").onchange = update;
find("#more").onclick = () => { view.rows += ROWS_AT_ONCE; showRows(); };
document.querySelectorAll("form").forEach(form => form.onsubmit = event => event.preventDefault());
find("#sample").onkeydown = event => {
  const link = find({ArrowLeft: "#previous", ArrowRight: "#next"}[event.key] ?? "#none");
  if (link && !link.hidden && !event.altKey && !event.target.matches(".scroll")) link.click();
  if (event.key === "Escape") (find("tr.chosen a") ?? find("#filter")).focus();
};
addEventListener("hashchange", showSample);
addEventListener("beforeprint", () => fitToPaper(true));
addEventListener("afterprint", () => fitToPaper(false));
showPlots();
if (samples.length === 1 && !location.hash) history.replaceState(null, "", linkTo(samples[0]));
find("#answer").hidden = find("#explore").hidden = samples.length === 1;
showSample();
