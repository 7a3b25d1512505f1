// Conveniences for console pages. Every page works without them.
"use strict";

const day = { year: "numeric", month: "short", day: "numeric" };
const formats = {
  minutes: new Intl.DateTimeFormat(undefined, { ...day, hour: "2-digit", minute: "2-digit" }),
  seconds: new Intl.DateTimeFormat(undefined, { ...day, hour: "2-digit", minute: "2-digit", second: "2-digit" }),
};
const relative = new Intl.RelativeTimeFormat("en");
const units = [
  [60, 1, "second"],
  [5400, 60, "minute"],
  [129600, 3600, "hour"],
  [Infinity, 86400, "day"],
];
// When each relative time falls, on a timer that the browser's clock cannot move.
const falls = new WeakMap();

function showTimes() {
  for (const time of document.querySelectorAll("time[data-local]")) {
    time.textContent = formats[time.dataset.local].format(new Date(time.dateTime));
    delete time.dataset.local;
  }
  for (const time of document.querySelectorAll("time[data-ahead]")) {
    if (!falls.has(time)) falls.set(time, performance.now() + Number(time.dataset.ahead));
    // A screen reader should hear of a new request, and not of each tick.
    time.setAttribute("aria-live", "off");
    const seconds = (falls.get(time) - performance.now()) / 1000;
    const [, size, unit] = units.find(([below]) => Math.abs(seconds) < below);
    const text = relative.format(Math.round(seconds / size), unit);
    if (time.textContent !== text) time.textContent = text;
  }
}

showTimes();
setInterval(showTimes, 1000);

// Ticking a scope in another area unticks the rest, since a request covers one area.
document.addEventListener("change", ({ target }) => {
  const area = target.checked && target.closest("[data-one-area] .area");
  if (!area) return;
  for (const box of area.closest("[data-one-area]").querySelectorAll("input")) {
    if (!area.contains(box)) box.checked = false;
  }
});

// On a phone each row of a wide table is stacked, with its column's name before each cell.
for (const table of document.querySelectorAll(".table > table")) {
  const names = [...table.querySelectorAll("thead th")].map((head) => head.textContent);
  if (names.length < 3 || table.closest(".chart, .sheet")) continue;
  for (const cell of table.querySelectorAll("td")) cell.dataset.column = names[cell.cellIndex];
  table.classList.add("stacks");
}
