// Draws an effect's tipping point: what its interval says under each pair of shifts in the missing outcomes.

// The outline of where `margins`, known on a grid, are above zero. Each cell is cut where they cross it.
function region(margins, place) {
  return margins.slice(1).flatMap((row, i) => row.slice(1).map((_, j) => {
    const corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]].map(([a, b]) => [place(a, b), margins[a][b]]);
    const points = corners.flatMap(([here, margin], k) => {
      const [there, next] = corners[(k + 1) % 4], share = margin / (margin - next);
      const crossing = here.map((value, axis) => value + share * (there[axis] - value));
      return [...margin > 0 ? [here] : [], ...margin > 0 !== next > 0 && isFinite(share) ? [crossing] : []];
    });
    return points.length ? `M${points.join("L")}Z` : "";
  })).join("");
}

function drawTipping({ tipping, scale, outcome }) {
  const { left, right, top, bottom } = PLOT, [before, after] = tipping.shifts, none = Number(scale === "ratio");
  const x = scaleOf(after[0], after.at(-1), left, right), y = scaleOf(before[0], before.at(-1), bottom, top);
  const sides = [["positive", "above", tipping.lows, 1], ["negative", "below", tipping.highs, -1]].map(
    ([kind, word, ends, sign]) => ({
      kind, word,
      d: region(ends.map(row => row.map(end => sign * ((end ?? NaN) - none))), (i, j) => [x(after[j]), y(before[i])]),
    })).filter(side => side.d);
  const isInside = (shift, axis) => shift && axis[0] <= shift && shift <= axis.at(-1);
  const tips = [[tipping.after, 0], [0, tipping.before]].filter(([a, b]) => isInside(a, after) || isInside(b, before));
  const title = arm => `where ${label(tipping.arms[arm])}`;
  return html("figure", {},
    plot("The tipping point",
      svg("rect", { class: "fill unsigned", x: left, y: top, width: right - left, height: bottom - top }),
      ...sides.map(({ kind, d }) => svg("path", { class: `fill ${kind}`, d })),
      ...drawAxes(numberMarks(after[0], after.at(-1), x), numberMarks(before[0], before.at(-1), y), title(1), title(0)),
      ...tips.flatMap(([a, b]) => [
        svg("line", { class: "way", x1: x(0), y1: y(0), x2: x(a), y2: y(b) }),
        svg("circle", { class: "tip", cx: x(a), cy: y(b), r: 3.5 }),
        plotText(String(Number((a + b).toPrecision(2))), a ? { x: x(a), y: y(b) - 8 } : { x: x(a) + 20, y: y(b) + 4 })]),
      svg("circle", { cx: x(0), cy: y(0), r: 4 })),
    html("figcaption", {},
      ...sides.map(({ kind, word }) => swatch(kind, `interval ${word} ${none}`)), swatch("unsigned", `interval holds ${none}`),
      html("p", { class: "aside" }, `The axes shift missing values of ${outcome}, in standard deviations: `
        + `${tipping.missing[1]} across and ${tipping.missing[0]} upwards. The dot is no shift, and a ring is a tipping point.`)));
}
