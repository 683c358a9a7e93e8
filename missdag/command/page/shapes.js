// Draws a curved link: the target's mean along the source, with its band. Lengths are in pixels.

const CURVE_COLOURS = ["#009e73", "#0072b2", "#d55e00", "#555"];

function levelMarks(levels, scale) {
  const room = Math.max(Math.floor((PLOT.right - PLOT.left) / levels.length / LETTER_WIDTH), 2);
  const cut = words => words.length > room ? `${[...words].slice(0, room - 1).join("")}…` : words;
  return levels.map((level, k) => [scale(k), cut(spelt(level))]);
}

// A category's levels stand evenly apart, each with a bar for its band, since nothing lies between them.
function drawShape(shape, heading, isCategory) {
  const { left, right, top, bottom } = PLOT, count = shape.values.length;
  const places = isCategory ? [...shape.values.keys()] : shape.values;
  const x = isCategory ? scaleOf(-0.5, count - 0.5, left, right) : scaleOf(places[0], places.at(-1), left, right);
  const ends = shape.curves.flatMap(curve => [...curve.low, ...curve.high]);
  const [low, high] = [Math.min(...ends), Math.max(...ends)], y = scaleOf(low, high, bottom, top);
  const marks = isCategory ? levelMarks(shape.values, x) : numberMarks(places[0], places.at(-1), x);
  const axes = drawAxes(marks, numberMarks(low, high, y), label(shape.source),
    label(shape.event === null ? `mean ${shape.target}` : `risk of ${shape.target} = ${shape.event}`));

  const curves = shape.curves.map((curve, number) => {
    const shift = isCategory ? 8 * (number - (shape.curves.length - 1) / 2) : 0;
    const points = values => values.map((value, k) => `${x(places[k]) + shift},${y(value)}`);
    const parts = isCategory
      ? places.flatMap(k => [
        svg("rect", { class: "band", x: x(k) + shift - 4, width: 8, y: y(curve.high[k]), height: y(curve.low[k]) - y(curve.high[k]) }),
        svg("circle", { class: "mean", cx: x(k) + shift, cy: y(curve.mean[k]), r: 2 })])
      : [svg("polygon", { class: "band", points: [...points(curve.low), ...points(curve.high).reverse()].join(" ") }),
        svg("polyline", { class: "mean", points: points(curve.mean).join(" ") })];
    return svg("g", { color: CURVE_COLOURS[number] }, ...parts);
  });
  const key = shape.partner === null ? [] : shape.curves.map((curve, number) =>
    html("span", { class: "held", style: `color: ${CURVE_COLOURS[number]}` }, `━ ${shape.partner} = ${spelt(curve.held)}`));
  return html("figure", {}, html("h3", {}, heading), plot(heading, ...axes, ...curves), html("figcaption", {}, ...key));
}
