// The trade-off matrix: a panel for each pair of indicators.

const PASSES = "#0072B2", FAILS = "#999999", LEADER = "#D55E00", CHOSEN = "#000000";

function ticksOf(low, high) {
  const rough = (high - low) / 3, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * 0.85);
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) ticks.push(Number((n * step).toPrecision(10)));
  return ticks;
}

function axisOf(indicator, values) {
  const low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
  const margin = 0.06 * (high - low) || 0.05 * Math.abs(high) || 0.01;
  return { values, low: low - margin, high: high + margin, sign: indicator.scaling === "one_minus" ? -1 : 1,
           title: headingOf(indicator) };
}

// Of the rules that pass, those that no other beats on both of two indicators, in order along the first.
function pairFrontier(x, y, passes) {
  const better = (axis, a, b) => axis.sign * (axis.values[b] - axis.values[a]);
  const rules = passes.map((_, at) => at).filter((at) => passes[at]).sort((a, b) => better(x, a, b) || better(y, a, b));
  const kept = [];
  for (const at of rules) if (!kept.length || better(y, kept[kept.length - 1], at) > 0) kept.push(at);
  return kept;
}

function drawPanel(pen, box, x, y, passes, marks, titles) {
  const across = (value) => box.left + (box.width * (value - x.low)) / (x.high - x.low);
  const up = (value) => box.top + (box.height * (y.high - value)) / (y.high - y.low);
  const dot = (at, radius) => { pen.beginPath(); pen.arc(across(x.values[at]), up(y.values[at]), radius, 0, 7); };
  Object.assign(pen, { strokeStyle: "#bbb", fillStyle: "#222", lineWidth: 1, textAlign: "center" });
  pen.strokeRect(box.left, box.top, box.width, box.height);
  if (titles.x) {
    for (const tick of ticksOf(x.low, x.high)) pen.fillText(tick, across(tick), box.top + box.height + 15);
    pen.fillText(x.title, box.left + box.width / 2, box.top + box.height + 33, box.width);
  }
  if (titles.y) {
    pen.save();
    pen.translate(box.left - 54, box.top + box.height / 2);
    pen.rotate(-Math.PI / 2);
    pen.fillText(y.title, 0, 0, box.height);
    pen.restore();
    pen.textAlign = "right";
    for (const tick of ticksOf(y.low, y.high)) pen.fillText(tick, box.left - 5, up(tick) + 4);
  }
  Object.assign(pen, { strokeStyle: FAILS, fillStyle: PASSES });
  passes.forEach((passed, at) => { if (!passed) { dot(at, 2.5); pen.stroke(); } });
  passes.forEach((passed, at) => { if (passed) { dot(at, 2.8); pen.fill(); } });
  pen.strokeStyle = PASSES;
  pen.beginPath();
  for (const at of pairFrontier(x, y, passes)) pen.lineTo(across(x.values[at]), up(y.values[at]));
  pen.stroke();
  Object.assign(pen, { fillStyle: LEADER, strokeStyle: CHOSEN, lineWidth: 2 });
  if (passes[marks.leader]) { dot(marks.leader, 6); pen.fill(); }
  dot(marks.chosen, 9);
  pen.stroke();
}

function drawMatrix(canvas, indicators, values, passes, marks) {
  const axes = indicators.map((indicator, at) => axisOf(indicator, values.map((row) => row[at])));
  const count = axes.length - 1, left = 72, below = 44, gap = 14, width = 980;
  const cell = { width: (width - left) / count, height: Math.min(280, 800 / count) };
  Object.assign(canvas, { width: 2 * width, height: 2 * (count * cell.height + below) });
  const pen = canvas.getContext("2d");
  pen.scale(2, 2);
  pen.font = "12px system-ui, sans-serif";
  for (let row = 0; row < count; row++) {
    for (let column = 0; column <= row; column++) {
      const box = { left: left + column * cell.width, top: row * cell.height + gap,
                    width: cell.width - gap, height: cell.height - gap };
      drawPanel(pen, box, axes[column], axes[row + 1], passes, marks, { x: row === count - 1, y: column === 0 });
    }
  }
}
