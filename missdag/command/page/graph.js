// Draws links between columns, where dagre places them. Lengths are in pixels.

const NODE_HEIGHT = 28, LEAST_WIDTH = 44, PADDING = 10, LONGEST_LABEL = 30, HEAD_LENGTH = 10, HEAD_WIDTH = 9, RING = 4;
// A wide graph shrinks no further than this, and then scrolls. A small one grows.
const LEAST_SCALE = 0.7, MOST_SCALE = 1.3, SMALL_HEIGHT = 400;
// The radius of a lag's number, and how far a box's first loop and each further one reach beyond it.
const BADGE = 8, FIRST_LOOP = 32, NEXT_LOOP = 19;
const MARK_CLASSES = { "->": "arrow", "?>": "doubtful", "--": "undirected" };

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "14px system-ui, sans-serif";

// Cut from the middle, since long names often differ only at one end.
function label(name) {
  const letters = [...name];
  if (letters.length <= LONGEST_LABEL) return name;
  return `${letters.slice(0, LONGEST_LABEL - 11).join("")}…${letters.slice(-10).join("")}`;
}

// Between [x, y] and [along, across] the flow from causes to effects. It is its own inverse.
const onPage = (point, isSideways) => isSideways ? point : [point[1], point[0]];

const isMemory = link => link.source === link.target;

// Each link's ends, the earlier rank first. Only a lagged link that closes a cycle runs against the flow.
function downhill(links) {
  const children = new Map();
  const leads = (from, to, seen = new Set()) => from === to
    || !seen.has(from) && (children.get(from) ?? []).some(child => leads(child, to, seen.add(from)));
  return new Map([...links].sort((a, b) => a.lag - b.lag).map(link => {
    const [upper, lower] = leads(link.target, link.source) ? [link.target, link.source] : [link.source, link.target];
    children.set(upper, [...children.get(upper) ?? [], lower]);
    return [link, [upper, lower]];
  }));
}

// A node's `box` is smaller than the room that it is given, by the reach of its loops on either side.
function layOut(names, nodes, links, rankdir) {
  const layout = new dagre.graphlib.Graph({ multigraph: true }), isSideways = rankdir === "LR";
  const ends = downhill(links.filter(link => !isMemory(link))), badge = links.some(link => link.lag) ? BADGE : 0;
  layout.setGraph({ rankdir, nodesep: 16, edgesep: 12, ranksep: (isSideways ? 80 : 56) + 2 * badge, marginx: 16, marginy: 16 });
  for (const node of nodes) {
    const busiest = Math.max(...[0, 1].map(end => [...ends.values()].filter(pair => pair[end] === node).length));
    const [width, height] = onPage([0, (HEAD_WIDTH + badge) * (busiest + 1)], isSideways);
    const box = {
      width: Math.max(ruler.measureText(label(names[node])).width + 2 * PADDING, LEAST_WIDTH, width),
      height: Math.max(NODE_HEIGHT, height),
    };
    const loops = links.filter(link => isMemory(link) && link.source === node).length;
    const [wider, taller] = onPage([0, loops && 2 * (FIRST_LOOP + NEXT_LOOP * (loops - 1))], isSideways);
    layout.setNode(String(node), { width: box.width + wider, height: box.height + taller, box });
  }
  for (const [link, [upper, lower]] of ends) layout.setEdge(String(upper), String(lower), { link }, `${link.source} ${link.lag}`);
  dagre.layout(layout);
  return layout;
}

// Each link's stretches [across, from, to], one for each rank that it passes. It bends only between
// ranks, where there are no boxes. Links that share a side of a box are spread along it.
function routes(layout, isSideways) {
  const place = ({ x, y }) => onPage([x, y], isSideways);
  const size = ({ box }) => onPage([box.width, box.height], isSideways);
  const depths = new Map(), sides = new Map();
  for (const node of layout.nodes().map(key => layout.node(key))) {
    depths.set(place(node)[0], Math.max(depths.get(place(node)[0]) ?? 0, size(node)[0] / 2));
  }
  const all = layout.edges().map(edge => {
    const { link, points } = layout.edge(edge);
    const [source, target] = [link.source, link.target].map(node => layout.node(String(node)));
    // dagre gives a point in each rank, and another between each two.
    const passed = points.slice(2, -2).filter((_, k) => k % 2 === 0);
    const sign = Math.sign(place(target)[0] - place(source)[0]);
    if (sign < 0) passed.reverse();
    const stretches = [source, ...passed, target].map(place).map(([along, across]) =>
      [across, along - sign * (depths.get(along) ?? 0), along + sign * (depths.get(along) ?? 0)]);
    stretches[0][1] = place(source)[0] + sign * size(source)[0] / 2;
    if (link.lag) stretches[0][2] += sign * BADGE;
    stretches.at(-1)[2] = place(target)[0] - sign * size(target)[0] / 2;
    stretches.at(-1)[1] -= sign * HEAD_LENGTH;
    for (const [side, end, next, box] of [[`${link.source} ${sign}`, 0, 1, source], [`${link.target} ${-sign}`, -1, -2, target]]) {
      const port = { stretch: stretches.at(end), towards: stretches.at(next)[0], breadth: size(box)[1] };
      sides.set(side, [...sides.get(side) ?? [], port]);
    }
    return [link, stretches];
  });
  for (const ports of sides.values()) {
    ports.sort((a, b) => a.towards - b.towards);
    ports.forEach((port, k) => port.stretch[0] += port.breadth * ((k + 1) / (ports.length + 1) - 0.5));
  }
  return new Map(all);
}

// A curve's mean slope has a sign, but that may hold for none of its range.
function colour(link) {
  if (link.standing === "hidden" || link.is_curved) return link.is_curved ? "curved" : "hidden";
  return link.weight === null ? "unsigned" : !link.weight ? "" : link.weight < 0 ? "negative" : "positive";
}

// At `ring` goes the link's lag, or the mark of its proviso.
function drawLine(link, path, head, [x, y], isWeak) {
  return svg("g", { class: `link ${MARK_CLASSES[link.mark]} ${colour(link)} ${isWeak ? "weak" : ""}` },
    svg("path", { d: path, "stroke-width": 1 + 3 * (link.strength ?? 0) }),
    ...link.mark === "--" ? [] : [svg("polygon", { points: head.join(" ") })],
    ...link.lag || link.standing === "provisional" ? [svg("circle", { cx: x, cy: y, r: link.lag ? BADGE : RING })] : [],
    ...link.lag ? [svg("text", { x, y }, link.lag)] : []);
}

// A column's own memory, on a side of its box that no other link uses. Each loop reaches past the last.
function drawLoop(link, node, number, isSideways, isWeak) {
  const [along, middle] = onPage([node.x, node.y], isSideways);
  const side = middle + onPage([node.box.width, node.box.height], isSideways)[1] / 2;
  const at = (aside, out) => onPage([along + aside, side + out], isSideways);
  const half = 8, far = 1.2 * (FIRST_LOOP + NEXT_LOOP * number), swell = number ? 30 : half;
  const path = `M${at(-half, 0)}L${at(-half, HEAD_LENGTH)}C${at(-swell, far)} ${at(swell, far)} ${at(half, HEAD_LENGTH)}`;
  const head = [at(half, 0), at(half - HEAD_WIDTH / 2, HEAD_LENGTH), at(half + HEAD_WIDTH / 2, HEAD_LENGTH)];
  return drawLine(link, path, head, at(0, HEAD_LENGTH / 4 + far * 3 / 4), isWeak);
}

function drawLink(link, stretches, isSideways, isWeak) {
  const at = (along, across) => onPage([along, across], isSideways).join(",");
  const flow = Math.sign(stretches.at(-1)[2] - stretches[0][1]);
  const ring = onPage([stretches[0][1] + flow * (link.lag ? BADGE + 2 : RING), stretches[0][0]], isSideways);
  const [across, , tip] = stretches.at(-1);
  const base = link.mark === "--" ? tip : tip - flow * HEAD_LENGTH;
  const steps = stretches.map(([here, from, to], k) => {
    const end = `L${at(k === stretches.length - 1 ? base : to, here)}`;
    if (!k) return `M${at(from, here)}${end}`;
    const [before, , left] = stretches[k - 1], middle = (left + from) / 2;
    return `C${at(middle, before)} ${at(middle, here)} ${at(from, here)}${end}`;
  });
  const head = [at(tip, across), at(base, across - HEAD_WIDTH / 2), at(base, across + HEAD_WIDTH / 2)];
  return drawLine(link, steps.join(""), head, ring, isWeak);
}

// `view` has `names`, `nodes`, `links`, the `chosen` node or null, `choose`, `isWeak`, `isHidden` and `describe`.
function drawGraph(picture, view) {
  const room = picture.parentNode.clientWidth;
  // Causes stand above their effects, or to their left if that fits the page better.
  let layout = layOut(view.names, view.nodes, view.links, view.chosen === null ? "TB" : "LR");
  if (layout.graph().width > room && view.chosen === null) {
    const sideways = layOut(view.names, view.nodes, view.links, "LR");
    if (sideways.graph().width < layout.graph().width) layout = sideways;
  }

  const isSideways = layout.graph().rankdir === "LR";
  const stretches = routes(layout, isSideways);
  const lines = view.links.map(link => {
    const inner = view.links.filter(own => isMemory(own) && own.source === link.source && own.lag < link.lag);
    const line = isMemory(link)
      ? drawLoop(link, layout.node(String(link.source)), inner.length, isSideways, view.isWeak(link))
      : drawLink(link, stretches.get(link), isSideways, view.isWeak(link));
    return filled(line, {}, [svg("title", {}, view.describe(link))]);
  });
  const highlight = node => view.links.forEach((link, k) =>
    lines[k].classList.toggle("faded", node !== null && link.source !== node && link.target !== node));
  const boxes = view.nodes.map(node => {
    const { x, y, box: { width, height } } = layout.node(String(node));
    const toggle = () => view.choose(node === view.chosen ? null : node);
    const attributes = {
      class: `node ${node === view.chosen ? "chosen" : ""} ${view.isHidden(node) ? "hidden" : ""}`,
      tabindex: 0, role: "button",
      onclick: toggle, onkeydown: event => event.key === "Enter" && toggle(),
      onmouseenter: () => highlight(node), onmouseleave: () => highlight(null),
    };
    return svg("g", attributes,
      svg("title", {}, view.names[node]),
      svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: view.isHidden(node) ? 14 : 5 }),
      svg("text", { x, y }, label(view.names[node])));
  });

  const { width, height } = view.nodes.length ? layout.graph() : { width: 1, height: 1 };
  const scale = Math.max(Math.min(room / width, height < SMALL_HEIGHT ? MOST_SCALE : 1), LEAST_SCALE);
  picture.replaceChildren(...lines, ...boxes);
  filled(picture, { viewBox: `0 0 ${width} ${height}`, width: Math.floor(width * scale), height: height * scale }, []);
}
