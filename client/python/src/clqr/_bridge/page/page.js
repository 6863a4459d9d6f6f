// Asks the bridge for its state twice a second. Whatever comes from it is written as text, never as markup.

import { drawTrend } from "./trend.js";

const POLL_MS = 500;
const MODES = { advise: "ADVISING", standby: "STANDING BY", control: "IN CONTROL", shed: "SHED" };

let state = null;
let past = [];
let heardAt = 0;

const byId = (id) => document.getElementById(id);
const figure = (value) => (value === null ? "–" : String(+value.toPrecision(5)).replace("-", "−"));
const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

function duration(seconds) {
  if (seconds < 120) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

function element(name, text, className = "") {
  return Object.assign(document.createElement(name), { textContent: text, className });
}

function showCard(card, variable, index) {
  const own = past.map(([sample, inControl, points]) => [sample, inControl, points[index]]);
  const [value, wanted, min, max] = own.at(-1)?.[2] ?? [null, null, null, null];
  const part = (selector) => card.querySelector(selector);
  card.classList.toggle("bad", variable.fault !== "");
  part(".face").title = variable.tag;
  part(".name").textContent = variable.name;
  part(".kind").textContent = variable.kind;
  part(".value").textContent = figure(value ?? variable.raw);
  part(".chips").replaceChildren(
    element("span", variable.fault || "good", variable.fault ? "fault" : ""),
    ...variable.notes.map((note) => element("span", note, "note")),
  );
  const asked = variable.kind === "output" ? "Setpoint" : state.mode === "control" ? "Written" : "Advised";
  const rows = [[asked, wanted], ["Target", variable.target], ["Max", max], ["Min", min]];
  part("dl").replaceChildren(
    ...rows.filter(([, number]) => number !== null).flatMap(([label, number]) => [element("dt", label), element("dd", figure(number))]),
  );
  part("svg").setAttribute("aria-label", `The trend and the plan of ${variable.name}`);
  drawTrend(part("svg"), own, variable, state);
}

function showEvents() {
  const newest = JSON.stringify(state.events[0]);
  if (byId("events").dataset.newest === newest) return; // Leaves a selection alone.
  byId("events").dataset.newest = newest;
  byId("events").replaceChildren(...state.events.map(({ time, level, text }) => {
    const item = element("li", "", level);
    item.append(element("time", new Date(time).toLocaleString("sv")), element("span", text));
    return item;
  }));
}

function show() {
  byId("name").textContent = state.name;
  byId("source").textContent = state.source;
  const hint = state.mode === "shed" ? " To take control again, switch enable off and on." : "";
  byId("reason").textContent = `${sentence(state.reason)}.${hint}`;
  Object.assign(byId("status"), { textContent: state.status || "none", className: state.status === "OPTIMAL" ? "" : "bad" });
  Object.assign(byId("trouble"), { textContent: `In the way of control: ${state.trouble}`, hidden: !state.trouble });
  const cards = byId("variables");
  if (cards.children.length !== state.variables.length) {
    cards.replaceChildren(...state.variables.map(() => byId("card").content.cloneNode(true)));
  }
  state.variables.forEach((variable, index) => showCard(cards.children[index], variable, index));
  showEvents();
}

// It runs on its own timer, so the banner comes even if the bridge never answers again.
function showAge() {
  if (!state) return;
  const silence = (Date.now() - heardAt) / 1000;
  const age = state.age + silence;
  const stale = silence > 3 || age > 2 * state.period + 2;
  const why = silence > 3 ? `The bridge has not answered for ${duration(silence)}` : `No cycle has run for ${duration(age)}`;
  byId("age").textContent = `${duration(age)} ago`;
  Object.assign(byId("stale"), { textContent: `STALE. ${why}, so nothing below is current.`, hidden: !stale });
  Object.assign(byId("mode"), { textContent: stale ? "UNKNOWN" : MODES[state.mode], className: state.mode });
  document.body.classList.toggle("stale", stale);
  document.title = `${stale ? "STALE" : MODES[state.mode]} · ${state.name}`;
}

async function poll() {
  try {
    const query = new URLSearchParams({ run: state?.run ?? "", since: past.at(-1)?.[0] ?? -1 });
    const next = await (await fetch(`state.json?${query}`, { signal: AbortSignal.timeout(3000) })).json();
    past = [...(next.run === state?.run ? past : []), ...next.past].slice(-next.past_samples);
    state = next;
    show();
    heardAt = Date.now();
  } catch {
    // The banner tells of it.
  }
  showAge();
  setTimeout(poll, POLL_MS);
}

setInterval(showAge, 250);
poll();
