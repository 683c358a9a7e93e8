// Fills the page from its data, and redraws the graph and the links when a control changes.

const data = JSON.parse(byId("data").textContent);
// The nodes are the columns, and then the hidden causes.
const everyNode = [...data.columns, ...data.hidden];
const names = everyNode.map(node => node.name);
const isHidden = node => node >= data.columns.length;
// More links than this take dagre seconds to lay out.
const MOST_LINKS = 300;
const SIGNS = { "->": "→", "?>": "?→", "--": "—" };

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const fixed = value => value?.toFixed(2);
const rounded = value => value === null ? null : String(Number(value.toPrecision(3)));
const isWeak = link => link.probability !== null && Number(fixed(link.probability)) < data.confident;
const sign = link => SIGNS[link.mark === "->" && isWeak(link) ? "?>" : link.mark];
const isOpen = link => link.mark === "--" && Number(fixed(Math.max(link.direction, link.reverse))) === 0;
const direction = link => isOpen(link) ? null : link.direction;
const reverse = link => isOpen(link) || link.mark === "->" ? null : link.reverse;
const heading = link => `${names[link.source]} ${sign(link)} ${names[link.target]}${link.lag ? `, lag ${link.lag}` : ""}`;
const reading = link => [
  data.meanings[link.standing], link.is_curved && "curved", link.is_assumed && "direction assumed",
].filter(Boolean).join("; ");

function describe(link) {
  const facts = {
    link: fixed(link.probability), direction: fixed(direction(link)), reverse: fixed(reverse(link)),
    cause: fixed(link.cause), weight: rounded(link.weight),
  };
  const known = Object.entries(facts).filter(([, value]) => value).map(fact => fact.join(" "));
  return [heading(link), known.join(", "), reading(link)].join("\n").trim();
}

function choose(node) {
  byId("column").value = node ?? "";
  update();
  if (byId("top").getBoundingClientRect().top < 0) byId("top").scrollIntoView();
}

const nameButton = node => html("button", { class: "name", onclick: () => choose(node) }, names[node]);
const numberField = (title, key, spell) => ({ title, key, isNumber: true, show: row => spell(key(row)) });

const showLinks = sortableTable(byId("links"), [
  { title: "Source", key: link => names[link.source], show: link => nameButton(link.source) },
  { title: "Arrow", key: sign },
  { title: "Target", key: link => names[link.target], show: link => nameButton(link.target) },
  ...data.lags ? [numberField("Lag", link => link.lag, String)] : [],
  ...data.hasProbabilities
    ? [numberField("Link", link => link.probability, fixed), numberField("Direction", direction, fixed),
      numberField("Reverse", reverse, fixed)]
    : [],
  ...data.allowsHidden ? [numberField("Cause", link => link.cause, fixed)] : [],
  numberField("Weight", link => link.weight, rounded),
  numberField("Strength", link => link.strength, fixed),
  ...data.links.some(reading) ? [{ title: "Reading", key: reading }] : [],
]);

function showKey(links) {
  const entries = [
    ["direct cause", { mark: "->" }, link => link.mark === "->" && !data.allowsHidden],
    ...Object.entries(data.meanings).map(([standing, text]) =>
      [text, { mark: standing === "either" ? "--" : "->", standing }, link => link.standing === standing]),
    ["lag: acts that many steps later", { mark: "->", lag: 1 }, link => link.lag],
    ["direction in doubt", { mark: "?>" }, link => link.mark === "?>"],
    ["direction unknown", { mark: "--" }, link => link.mark === "--"],
    ["positive weight", { mark: "->", weight: 1 }, link => colour(link) === "positive"],
    ["negative weight", { mark: "->", weight: -1 }, link => colour(link) === "negative"],
    ["no single weight", { mark: "->", weight: null }, link => colour(link) === "unsigned"],
    ["curved: no single slope", { mark: "->", is_curved: true }, link => link.is_curved],
    [`link probability under ${data.confident}`, { mark: "->", isWeak: true }, isWeak],
    ["stronger", { mark: "->", strength: 1 }, link => link.strength],
  ];
  byId("key").replaceChildren(...entries.filter(entry => links.some(entry[2])).map(([text, link]) => {
    const sample = drawLink({ strength: 0.2, ...link }, [[9, 0, 38]], true, link.isWeak);
    return html("span", {}, svg("svg", { width: 40, height: 18 }, sample), text);
  }));
}

function status(drawn, likely, hidden, chosen) {
  const which = drawn < likely ? `Drawing ${drawn} of ${likely} links` : counted(likely, "link");
  return [
    chosen === null ? `${which}.` : `${which} of ${names[chosen]}.`,
    hidden ? `${counted(hidden, "less probable pair")} ${hidden === 1 ? "is" : "are"} not shown.` : "",
    chosen === null && data.hidden.some(each => each.drawn.length < each.columns.length)
      ? "Click a hidden cause to see all its columns." : "",
    chosen === null && drawn ? "Click a column to see only its neighbours." : "",
  ].join(" ").trim();
}

const isCounted = link => !isWeak(link) && !isMemory(link);
const isLeading = link => everyNode[link.source].drawn.includes(link.target);

function update() {
  const least = byId("probability").valueAsNumber, most = byId("most").valueAsNumber;
  const chosen = byId("column").value === "" ? null : Number(byId("column").value);
  const isNear = link => chosen === null || link.source === chosen || link.target === chosen;
  const near = data.links.filter(isNear);
  const likely = near.filter(link => link.is_asked || link.standing === "either"
    || Number(fixed(link.probability ?? 1)) >= least);
  const confident = likely.filter(isCounted).slice(0, chosen === null ? most : undefined);
  const always = likely.filter(link => link.is_asked || isMemory(link));
  const links = [...new Set([...always, ...confident, ...likely.filter(isWeak)])].slice(0, MOST_LINKS);
  const drawn = [...links, ...data.hiddenLinks.filter(link => chosen === null ? isLeading(link) : isNear(link))];
  const ends = new Set([...chosen === null ? data.askedColumns : [chosen], ...drawn.flatMap(link => [link.source, link.target])]);
  const nodes = [...names.keys()].filter(node => ends.has(node));
  const alone = [...names.keys()].filter(node => chosen === null && !ends.has(node));

  byId("probability").nextElementSibling.value = fixed(least);
  byId("most").nextElementSibling.value = most;
  byId("most").disabled = chosen !== null;
  byId("back").hidden = chosen === null;
  byId("status").textContent = isHidden(chosen ?? 0)
    ? `The columns that share ${names[chosen]}.`
    : status(links.length, likely.length, near.length - likely.length, chosen);
  byId("alone").replaceChildren(
    ...alone.flatMap((node, k) => [k ? ", " : "No link is drawn to ", nameButton(node)]), alone.length ? "." : "");
  const titles = everyNode.map((node, k) => isHidden(k) && chosen !== null ? node.name : node.title);
  drawGraph(byId("graph"), { names: titles, nodes, links: drawn, chosen, choose, isWeak, isHidden, describe });
  showKey(drawn);
  byId("listed").textContent = likely.length;
  showLinks([...likely].sort((a, b) => isWeak(a) - isWeak(b) || (isWeak(a) ? 0 : b.strength - a.strength)));
}

// A warning ends in its flags, if it has any to paste.
function warningItem(text) {
  const [, words, flags] = text.match(/^(.*?\bpass )(--.*[^.])$/s) ?? [text, text];
  return html("li", {}, words, flags ? html("code", {}, flags) : "");
}

function fillText() {
  document.title = `${data.source} – missdag`;
  for (const id of ["source", "summary", "weights", "assumptions", "version", "command", "aboutHidden", "methods"]) {
    byId(id).textContent = data[id];
  }
  byId("warnings").hidden = !data.warnings.length;
  byId("warnings").querySelector("ul").append(...data.warnings.map(warningItem));
  byId("notes").append(...data.notes.map(note => html("li", {}, note)));
  byId("meanings").hidden = !data.hasProbabilities;
  byId("causes").textContent = data.allowsHidden ? `“Cause” is ${data.meaningOfCause}` : "";
  byId("groups").hidden = !data.groups.length;
  byId("groups").append(...data.groups.map(text => html("p", {}, text)));
  byId("effects").hidden = !data.effects.length;
  byId("effects").append(...data.effects.flatMap(effect => [
    html("h3", {}, effect.title),
    html("div", { class: "beside" },
      html("div", {}, html("p", {}, effect.sentences[0]), html("ul", {}, ...effect.sentences.slice(1).map(warningItem))),
      effect.tipping && !effect.confounded ? drawTipping(effect) : ""),
  ]));
  for (const id of ["choices", "gaps"]) {
    byId(id).hidden = !data[id].length;
    byId(id).querySelector("ul").append(...data[id].map(sentence => html("li", {}, sentence)));
  }
  byId("paragraph").hidden = !data.methods;
  byId("assumptions").hidden = Boolean(data.methods);
}

function fillHiddenCauses() {
  byId("hidden-causes").hidden = !data.aboutHidden;
  byId("hidden").hidden = !data.hidden.length;
  sortableTable(byId("hidden"), [
    { title: "Node", key: each => each.name, show: each => nameButton(names.indexOf(each.name)) },
    numberField("Probability", each => each.probability, fixed),
    { title: "Columns that share it", key: each => each.columns.map(node => names[node]).join(", ") },
  ])(data.hidden);
}

function fillShapes() {
  byId("curves").hidden = !data.shapes.length && !data.undrawnShapes;
  byId("undrawn").textContent = data.undrawnShapes
    ? `Not drawn: ${counted(data.undrawnShapes, "curve")}, for a lag, a nominal target, too few groups or lack of room.` : "";
  const isCategory = shape => ["binary", "nominal"].includes(data.columns[shape.link.source].kind)
    || shape.values.some(value => typeof value !== "number");
  const caption = link => heading(link) + (isWeak(link) ? ` (link ${fixed(link.probability)})` : "");
  const titled = shape =>
    ({ ...shape, source: data.columns[shape.link.source].title, target: data.columns[shape.link.target].title });
  byId("shapes").append(...data.shapes.map(shape => drawShape(titled(shape), caption(shape.link), isCategory(shape))));
}

function fillColumns() {
  const examples = column => column.examples.join(", ") + (column.outliers > column.examples.length ? ", …" : "");
  sortableTable(byId("columns"), [
    { title: "Column", key: column => column.name, show: column => nameButton(names.indexOf(column.name)) },
    ...data.columns.some(column => column.label) ? [{ title: "Label", key: column => column.label }] : [],
    { title: "Kind", key: column => column.kind },
    { title: "Values", key: column => column.values },
    numberField("Gaps", column => column.gaps, gaps => gaps.toLocaleString("en")),
    numberField("Share", column => column.gaps / data.rows, share => `${(100 * share).toFixed(1)}%`),
    ...data.findsOutliers ? [numberField("Outliers", column => column.outliers, String)] : [],
    ...data.columns.some(column => column.outliers) ? [{ title: "Set aside", key: examples }] : [],
  ])(data.columns);
  byId("left-out").hidden = !data.dropped.length;
  sortableTable(byId("dropped"), [{ title: "Column", key: row => row[0] }, { title: "Reason", key: row => row[1] }])(
    data.dropped);
}

function setControls() {
  Object.assign(byId("probability"), { min: data.leastProbability, value: data.confident });
  byId("probability").parentNode.hidden = !data.hasProbabilities;
  const confident = data.links.filter(isCounted).length;
  Object.assign(byId("most"), { max: Math.max(Math.min(confident, MOST_LINKS), 1), value: data.mostDrawn });
  byId("most").parentNode.hidden = confident <= data.mostDrawn;
  byId("column").append(...names.map((name, node) => html("option", { value: node }, name)));
  byId("controls").addEventListener("input", update);
  byId("back").addEventListener("click", () => choose(null));
}

fillText();
fillVisits(data.visits, data.aboutVisits);
fillHiddenCauses();
fillShapes();
fillColumns();
setControls();
update();
