// Draws one variable: its past on the left of "now", and its plan on the right.

const MARGIN = { left: 54, right: 16, top: 6, bottom: 20 };
const [VALUE, WANTED, MIN, MAX] = [0, 1, 2, 3];

function add(svg, name, attributes, text = "") {
  const element = document.createElementNS(svg.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  svg.append(element);
}

// Round numbers between low and high, about so many.
function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => +((first + i) * step).toPrecision(12));
}

// A far limit would flatten the curves, so only a near one widens the range.
function rangeOf(values, limits) {
  let [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
  const span = Math.max(high - low, 1e-3 * Math.max(Math.abs(low), Math.abs(high))) || 1;
  const near = limits.filter((limit) => limit > low - span && limit < high + span);
  [low, high] = [Math.min(low, ...near), Math.max(high, ...near)];
  const margin = Math.max(0.08 * (high - low), (span - (high - low)) / 2);
  return [low - margin, high + margin];
}

// Points are [sample, value]. A null value or a missed sample leaves a gap. With `held`, a value stands until the next.
function pathOf(points, x, y, held) {
  let last = null;
  return points.map(([sample, value]) => {
    const joins = last !== null && sample - last <= 1;
    last = value === null ? null : sample;
    if (value === null) return "";
    return !joins ? `M${x(sample)},${y(value)}h0` : held ? `H${x(sample)}V${y(value)}` : `L${x(sample)},${y(value)}`;
  }).join("");
}

// `past` has [sample, in control, [value, wanted, min, max]], and its last sample is now.
export function drawTrend(svg, past, variable, state) {
  svg.replaceChildren();
  if (!past.length) return;
  const { width, height } = svg.getBoundingClientRect();
  const now = past.at(-1)[0];
  const back = Math.min(state.past_samples, Math.max(60, now - past[0][0]));
  const ahead = Math.round(back / 2);
  const series = (which) => past.map(([sample, , point]) => [sample - now, point[which]]).filter(([at]) => at >= -back);
  const plan = variable.plan.slice(0, ahead + 1).map((value, step) => [step, value]);
  const known = (...lists) => lists.flat().map(([, value]) => value).filter((value) => value !== null);
  const [low, high] = rangeOf(known(series(VALUE), series(WANTED), plan), known(series(MIN), series(MAX)));

  const bottom = height - MARGIN.bottom;
  const x = (at) => (MARGIN.left + ((at + back) / (back + ahead)) * (width - MARGIN.left - MARGIN.right)).toFixed(1);
  const y = (value) => (bottom - ((value - low) / (high - low)) * (bottom - MARGIN.top)).toFixed(1);
  const line = (kind, points, held) => add(svg, "path", { class: kind, d: pathOf(points, x, y, held) });
  const onward = (points) => [...points, ...Array.from({ length: ahead }, (_, i) => [i + 1, points.at(-1)[1]])];

  const controlled = new Set(past.filter(([, inControl]) => inControl).map(([sample]) => sample - now));
  let shading = "";
  for (let at = Math.max(-back, past[0][0] - now); at < 0; ++at) {
    if (!controlled.has(at)) shading += `M${x(at)},${MARGIN.top}H${x(at + 1)}V${bottom}H${x(at)}Z`;
  }
  add(svg, "path", { class: "off", d: shading });
  for (const value of ticks(low, high, 6)) {
    add(svg, "path", { class: "grid", d: `M${MARGIN.left},${y(value)}H${x(ahead)}` });
    add(svg, "text", { x: MARGIN.left - 6, y: +y(value) + 4, "text-anchor": "end" }, value);
  }
  const [unit, seconds] = [["h", 3600], ["min", 60], ["s", 1]].find(([, size]) => back * state.sample_time >= 3 * size) ?? ["s", 1];
  const perSample = state.sample_time / seconds;
  for (const time of ticks(-back * perSample, 0.8 * ahead * perSample, width / 55)) {
    const label = time === 0 ? "now" : `${time > 0 ? "+" : "−"}${Math.abs(time)} ${unit}`;
    add(svg, "text", { x: x(time / perSample), y: height - 4, "text-anchor": "middle" }, label);
  }
  add(svg, "path", { class: "now", d: `M${x(0)},${MARGIN.top}V${bottom}` });

  const isInput = variable.kind === "input";
  const inView = (points) => points.map(([at, value]) => [at, value !== null && value >= low && value <= high ? value : null]);
  for (const side of [MIN, MAX]) line("limit", inView(onward(series(side))), true);
  line("wanted", isInput ? series(WANTED) : onward(series(WANTED)), true);
  // An input's reading shows what has been applied since the sample before.
  const applied = series(VALUE).map(([at, value]) => [at - 1, value]).filter(([at]) => at >= -back);
  line("measured", isInput ? [...applied, [0, applied.at(-1)?.[1] ?? null]] : series(VALUE), isInput);
  line("planned", plan, isInput);
}
