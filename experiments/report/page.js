"use strict";
const DATA = JSON.parse(document.getElementById("data").textContent);
const FILTERS = ["model", "graph", "distortion", "samples", "mechanism", "rate"];
const RESAMPLES = 1000;
const LINE = 15, LETTER = 7.2, LONGEST_NAME = 50;
const SVG = "http://www.w3.org/2000/svg";

function add(parent, tag, text = "", attributes = {}) {
  const node = document.createElementNS(tag === "svg" ? SVG : parent.namespaceURI, tag);
  node.textContent = text;
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return parent.appendChild(node);
}

function emptied(id) {
  const node = document.getElementById(id);
  node.replaceChildren();
  return node;
}

function groups(rows, key) {
  const found = new Map();
  for (const row of rows) (found.get(key(row)) ?? found.set(key(row), []).get(key(row))).push(row);
  return found;
}

const sum = (rows, field) => rows.reduce((total, row) => total + row[field], 0);
const naturally = (a, b) => a - b || a.localeCompare(b, "en", { numeric: true });
const decimals = (metric) => (/^(shd|shd_pag|causes_claimed|causes_false|(for|back)ward_arrows)$/.test(metric.field) ? 1 : metric.root ? 3 : 2);
const rooted = (mean, metric) => (metric.root ? Math.sqrt(mean) : mean);
const shown = (value, digits) => (value > UNBOUNDED ? "∞" : Number.isFinite(value) ? value.toFixed(digits) : "–");

// An unbounded width is stored as a huge one, since JSON has no infinity.
const UNBOUNDED = 1e9;

// Data sets with one true graph share a table, so they are resampled together.
function interval(rows, metric) {
  const field = metric.field, digits = decimals(metric);
  const clusters = [...groups(rows, (row) => `${row.graph} ${row.nodes} ${row.seed}`).values()];
  if (clusters.length < 2) return "–";
  const totals = clusters.map((cluster) => sum(cluster, field));
  let state = 1;
  const means = Array.from({ length: RESAMPLES }, () => {
    let total = 0, count = 0;
    for (let i = 0; i < clusters.length; i++) {
      state = (state * 48271) % 2147483647;
      total += totals[state % clusters.length];
      count += clusters[state % clusters.length].length;
    }
    return rooted(total / count, metric);
  }).sort((a, b) => a - b);
  return `${shown(means[0.025 * RESAMPLES], digits)} to ${shown(means[0.975 * RESAMPLES - 1], digits)}`;
}

const isStudy = (row) => row["kind of study"] !== null;
// The score that stands beside the chosen one.
const second = (rows) => (isStudy(rows[0]) ? ["effect_covered", "coverage"] : ["f1", "F1"]);

// Means are over the data sets on which every ranked method has a score. Each method's failures stand beside it.
// One that ran on only some of the settings cannot be ranked with the others, and comes last.
function standings(rows, metric) {
  const tried = (own) => own.filter((row) => row.status !== "skipped");
  const settings = (own) => groups(tried(own), (row) => FILTERS.map((field) => row[field]).join()).size, all = settings(rows);
  const having = (own, field) => own.filter((row) => row[field] !== null && (row.status === "ok" || isStudy(row)));
  const methods = [...groups(rows, (row) => row.method)];
  const ranked = methods.filter(([, own]) => settings(own) === all).map(([, own]) => having(own, metric.field)).filter((own) => own.length);
  const tables = groups(ranked.flat(), (row) => row["data set"]);
  const isShared = (row) => (tables.get(row["data set"])?.length ?? 0) === ranked.length;
  const place = (entry) => (entry.done ? (metric.more ? -entry.score : entry.score) : Infinity);
  return methods.map(([method, own]) => {
    const shared = own.filter(isShared), hasFinished = shared.some((row) => row.status === "ok");
    const done = hasFinished ? having(shared, metric.field) : [];
    const mean = (field, among) => sum(having(among, field), field) / having(among, field).length;
    const count = (status) => own.filter((row) => row.status === status).length;
    const lost = ["error", "timeout", "skipped"].filter(count).map((status) => `${count(status)} ${status}`);
    const unscored = own.filter((row) => row.status === "ok" && row[metric.field] === null).length;
    if (unscored) lost.push(`${unscored} unscored`);
    const isPartial = settings(own) < all, fits = done.length + (isPartial ? `, on ${settings(own)} of ${all} settings` : "");
    const score = rooted(mean(metric.field, done), metric), beside = mean(second(rows)[0], shared);
    const seconds = mean("seconds", shared.filter((row) => row.status === "ok"));
    return { method, score, beside, seconds, done: done.length, isPartial, fits, lost: lost.join(", "), interval: interval(done, metric) };
  }).sort((a, b) => a.isPartial - b.isPartial || place(a) - place(b) || 0);
}

// The ends of an axis that holds zero and every value, and a round step between its lines.
function scale(values) {
  const low = Math.min(0, ...values), high = Math.max(0, ...values), rough = (high - low || 1) / 5;
  const step = [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= rough);
  const bottom = Math.floor(low / step);
  return { step, bottom, top: Math.max(Math.ceil(high / step), bottom + 1) };
}

function drawTable(parent, entries, experiment, metric, beside) {
  const table = add(parent, "table");
  const head = add(table, "tr");
  for (const name of ["#", "method", metric.title, "95% interval", beside, "seconds", "fits", "failures"]) add(head, "th", name);
  entries.forEach((entry, index) => {
    const row = add(table, "tr", "", { class: experiment.controls.includes(entry.method) ? "control" : "" });
    const cells = [entry.isPartial ? "–" : index + 1, entry.method, shown(entry.score, decimals(metric)), entry.interval, shown(entry.beside, 2), shown(entry.seconds, 2), entry.fits];
    for (const cell of cells) add(row, "td", cell);
    add(row, "td", entry.lost || "0", { class: entry.lost ? "failed" : "" });
  });
}

// The nearest places to `wanted`, which rises, that are a line apart and lie from `least` to `most`.
function spread(wanted, least, most) {
  const blocks = [];
  wanted.forEach((place, index) => {
    const block = { total: place - LINE * index, count: 1 };
    while (blocks.length && blocks.at(-1).total / blocks.at(-1).count > block.total / block.count) {
      const before = blocks.pop();
      block.total += before.total;
      block.count += before.count;
    }
    blocks.push(block);
  });
  const starts = blocks.flatMap((block) => Array(block.count).fill(block.total / block.count));
  return starts.map((start, index) => Math.max(least, Math.min(start, most - LINE * (wanted.length - 1))) + LINE * index);
}

// The names stand in a column beside the plot, where none can cover another, and a line leads to each.
function drawScatter(parent, entries, experiment, metric) {
  const time = (entry) => Math.log10(Math.max(entry.seconds, 0.001));
  const isComparable = (entry) => !entry.isPartial || experiment.controls.includes(entry.method);
  const done = entries.filter((entry) => entry.done && entry.score < UNBOUNDED && isComparable(entry)).sort((a, b) => b.score - a.score);
  if (!done.length) return;
  const first = Math.floor(Math.min(...done.map(time))), last = Math.floor(Math.max(...done.map(time))) + 1;
  const { step, bottom, top } = scale(done.map((entry) => entry.score)), least = bottom * step, most = top * step;
  const height = Math.max(255, 1.7 * LINE * done.length), floor = 28 + height;
  const x = (power) => 45 + (300 * (power - first)) / (last - first);
  const y = (score) => floor - (height * (score - least)) / (most - least);
  const width = 380 + LETTER * Math.min(LONGEST_NAME, Math.max(...done.map((entry) => entry.method.length)));
  const svg = add(parent, "svg", "", { width, viewBox: `0 0 ${width} ${floor + 40}`, role: "img", "aria-label": `${metric.title} against time` });
  for (let power = first; power <= last; power++) {
    add(svg, "line", "", { x1: x(power), x2: x(power), y1: y(least), y2: y(most), stroke: "#e4e4e4" });
    add(svg, "text", Number(`1e${power}`), { x: x(power), y: floor + 16, "text-anchor": "middle" });
  }
  for (let line = bottom; line <= top; line++) {
    const score = Number((line * step).toPrecision(6));
    add(svg, "line", "", { x1: x(first), x2: x(last), y1: y(score), y2: y(score), stroke: "#e4e4e4" });
    add(svg, "text", score, { x: 34, y: y(score) + 4, "text-anchor": "end" });
  }
  add(svg, "text", `${metric.title} against time`, { x: 10, y: 12 });
  add(svg, "text", "seconds a fit", { x: 195, y: floor + 35, "text-anchor": "middle" });
  const places = spread(done.map((entry) => y(entry.score)), y(most), floor);
  done.forEach((entry, index) => {
    const [cx, cy, colour] = [x(time(entry)), y(entry.score), experiment.colours[entry.method]];
    add(svg, "line", "", { x1: cx, y1: cy, x2: x(last) + 24, y2: places[index], stroke: colour, "stroke-width": 0.6, opacity: 0.7 });
    add(add(svg, "circle", "", { cx, cy, r: 4.5, fill: colour }), "title", entry.method);
    const name = entry.method.length > LONGEST_NAME ? `${entry.method.slice(0, LONGEST_NAME - 1)}…` : entry.method;
    const kind = experiment.controls.includes(entry.method) ? "name control" : "name";
    add(svg, "text", name, { x: x(last) + 28, y: places[index] + 4, class: kind });
  });
}

function drawBoards(experiment, rows) {
  const chosen = FILTERS.map((field) => [field, document.getElementById(field)?.value]).filter(([, value]) => value);
  const kept = rows.filter((row) => chosen.every(([field, value]) => String(row[field]) === value));
  // SHD grows with the graph, and slow methods stop early, so each size has a board of its own, as has each distortion.
  const size = (row) => `${row.distortion ? `${row.distortion}, ` : ""}${row.nodes} nodes${row.standardize ? ", standardised" : ""}`;
  const kind = (row) => (experiment.outside.includes(row.graph) ? `${row.graph.replace(/^dream4-\d$/, "dream4")}, ` : "") + size(row);
  const metric = experiment.metrics[document.getElementById("metric").value];
  const main = emptied("boards");
  if (!kept.length) add(main, "p", "No fit matches these filters.");
  for (const [title, own] of [...groups(kept, (row) => row["kind of study"] ?? `${row.model}, ${kind(row)}`)].sort(([a], [b]) => naturally(a, b))) {
    add(main, "h3", title);
    if (own.some((row) => Number.isFinite(row.forward_arrows)) && own.every((row) => row[metric.field] === null)) {
      add(main, "p", `This table has only tiers, and so no ${metric.title}. Choose the metric forward or backward arrows.`);
      continue;
    }
    if (isStudy(own[0]) !== metric.field.startsWith("effect_")) {
      add(main, "p", `These data sets have a known ${isStudy(own[0]) ? "effect" : "graph"}, and so no ${metric.title}. Choose another metric.`);
      continue;
    }
    const board = add(main, "div", "", { class: "board" }), entries = standings(own, metric);
    drawTable(board, entries, experiment, metric, second(own)[1]);
    drawScatter(board, entries, experiment, metric);
  }
}

function addSelect(form, id, options, onChange) {
  const select = add(add(form, "label", id), "select", "", { id });
  for (const [value, text] of options) add(select, "option", text, { value });
  select.addEventListener("change", () => onChange(select.value));
  return select;
}

function show(index) {
  const experiment = DATA.experiments[index], form = emptied("filters");
  const overviews = emptied("overviews"), figures = emptied("figures");
  const rows = experiment.rows.map((cells) => Object.fromEntries(experiment.fields.map((field, i) => [field, cells[i]])));
  addSelect(form, "metric", experiment.metrics.map((metric, i) => [i, metric.title]), () => drawBoards(experiment, rows));
  for (const field of FILTERS) {
    const values = [...new Set(rows.map((row) => String(row[field])))].filter(Boolean).sort(naturally);
    if (!values.length) continue;
    addSelect(form, field, [["", "all"], ...values.map((value) => [value, value])], () => drawBoards(experiment, rows));
  }
  drawBoards(experiment, rows);
  const pictures = new Map(experiment.figures);
  for (const name of new Set([...experiment.overviews, ...pictures.keys()])) {
    if (!pictures.has(name)) continue;
    const leads = experiment.overviews.includes(name), figure = add(leads ? overviews : figures, "figure");
    if (!leads) add(figure, "figcaption", name);
    add(figure, "img", "", { src: `data:image/png;base64,${pictures.get(name)}`, alt: name });
  }
  document.getElementById("more").hidden = !figures.children.length;
}

addSelect(document.getElementById("choice"), "experiment", DATA.experiments.map((each, i) => [i, each.name]), show);
show(0);
