// The frame that the small plots share. Lengths are in pixels.

const PLOT = { width: 380, height: 250, left: 68, right: 366, top: 10, bottom: 206 };
const MOST_TICKS = 6, LETTER_WIDTH = 7;

const spelt = value => typeof value === "number" ? String(Number(value.toPrecision(4))) : String(value);
const scaleOf = (low, high, from, to) => value => from + (to - from) * (high > low ? (value - low) / (high - low) : 0.5);

// Round numbers between the two.
function ticks(low, high) {
  if (!(high > low)) return [low];
  const unit = 10 ** Math.floor(Math.log10((high - low) / MOST_TICKS));
  const step = unit * [1, 2, 5, 10].find(times => (high - low) / (unit * times) <= MOST_TICKS);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => Number(((first + k) * step).toPrecision(12)));
}

const plotText = (words, attributes) => svg("text", { "text-anchor": "middle", ...attributes }, words);
const plot = (heading, ...parts) =>
  svg("svg", { class: "plot", viewBox: `0 0 ${PLOT.width} ${PLOT.height}`, role: "img", "aria-label": heading }, ...parts);
const swatch = (kind, words) => html("span", { class: "held" }, html("span", { class: `swatch ${kind}` }), words);

// A mark is its place and its words.
const numberMarks = (low, high, scale) => ticks(low, high).map(value => [scale(value), String(value)]);

function drawAxes(xMarks, yMarks, xTitle, yTitle) {
  const { left, right, top, bottom } = PLOT;
  return [
    ...yMarks.flatMap(([y, words]) => [
      svg("line", { class: "rule", x1: left, x2: right, y1: y, y2: y }),
      plotText(words, { x: left - 6, y: y + 4, "text-anchor": "end" })]),
    ...xMarks.map(([x, words]) => plotText(words, { x, y: bottom + 17 })),
    plotText(xTitle, { x: (left + right) / 2, y: bottom + 37 }),
    plotText(yTitle, { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }),
  ];
}
