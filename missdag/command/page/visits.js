// Shows how many subjects attended each visit, and who left after it.

function drawAttendance({ times, attended, leaving, subjects }) {
  const { left, right, top, bottom } = PLOT, count = times.length, gap = count <= 40 ? 0.1 : 0;
  const x = scaleOf(-0.5, count - 0.5, left, right), y = scaleOf(0, subjects, bottom, top);
  let gone = 0;
  const staying = leaving.map(own => subjects - (gone += own) + own);
  const bars = (kind, heights) => svg("path", {
    class: `fill ${kind}`,
    d: heights.map((height, k) => `M${x(k - 0.5 + gap)},${bottom}V${y(height)}H${x(k + 0.5 - gap)}V${bottom}Z`).join(""),
  });
  const names = times.map(time => label(String(time)));
  const letters = names.reduce((most, name) => Math.max(most, name.length), 0) + 1;
  const every = Math.ceil(count * letters * LETTER_WIDTH / (right - left));
  const marks = names.map((name, k) => [x(k), name]).filter((_, k) => k % every === Math.floor((every - 1) / 2));
  return html("figure", {},
    plot("Attendance at each visit",
      bars("negative", times.map(() => subjects)), bars("unsigned", staying), bars("positive", attended),
      ...drawAxes(marks, numberMarks(0, subjects, y).filter(([, words]) => !words.includes(".")), "time", "subjects")),
    html("figcaption", {}, swatch("positive", "attended"), swatch("unsigned", "absent, but seen later"), swatch("negative", "had left")));
}

function fillVisits(visits, sentences) {
  byId("visits").hidden = !sentences.length;
  byId("visits").querySelector("ul").append(...sentences.map(text => html("li", {}, text)));
  if (!visits) return;
  byId("visits").querySelector(".beside").append(drawAttendance(visits));
  const leavers = time => Object.keys(visits.left).filter(subject => visits.left[subject] === time);
  const rows = [...visits.times.keys()].filter(k => visits.leaving[k]);
  byId("leavers").hidden = !rows.length;
  sortableTable(byId("leavers"), [
    { title: "Last seen at", key: k => k, show: k => String(visits.times[k]) },
    { title: "Attended", key: k => visits.attended[k], isNumber: true },
    { title: "Then left", key: k => visits.leaving[k], isNumber: true },
    { title: "Who", key: k => leavers(visits.times[k]).join("; ") },
  ])(rows);
}
