// What all the charts and tables share.
"use strict";

const NAVY = "#16324f", BLUE = "#3b78b5", PALE = "#b5cfe8", TEAL = "#1b998b";
const AMBER = "#e09f2d", RED = "#c8483f", GREY = "#8a98a8", GRID = "#edf0f4";

const byId = (id) => document.getElementById(id);
const column = (rows, key) => rows.map((row) => row[key]);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const number = (value, digits = 0) =>
  value.toLocaleString("en-GB", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const percent = (share) => `${number(100 * share)}%`;
const days = (count) => `${count} day${count === 1 ? "" : "s"}`;
const compartmentName = (row) => `${row.leg} / ${row.compartment}`;

function day(date, year = "numeric") {
  const style = { weekday: "short", day: "numeric", month: "short", year: year || undefined };
  return new Date(date).toLocaleDateString("en-GB", { ...style, timeZone: "UTC" }).replace(",", "");
}

// Plotly reads tags in its labels, and users' codes must stay text.
const label = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function draw(id, traces, { xaxis, yaxis, ...layout } = {}) {
  const axis = (own) => ({
    gridcolor: GRID, linecolor: GRID, zeroline: false, automargin: true, fixedrange: true, ...own,
    title: { text: own?.title, standoff: 8 },
  });
  Plotly.react(id, traces, {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#44525f" },
    margin: { l: 10, r: 10, t: 10, b: 10 },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    xaxis: axis({ showgrid: false, ...xaxis }),
    yaxis: axis({ rangemode: "tozero", hoverformat: ",.1~f", ...yaxis }),
    ...layout,
  }, { displayModeBar: false, responsive: true });
}

const line = (name, x, y, color, style = {}) =>
  ({ name, x, y, mode: x.length > 1 ? "lines" : "markers", line: { color, width: 2, ...style } });
const bars = (name, x, y, color) => ({ name, x, y, type: "bar", marker: { color } });
const marks = (name, x, y, color, symbol, size = 8) =>
  ({ name, x, y, mode: "markers", marker: { color, symbol, size, line: { color, width: 2 } } });
const DAYS_BEFORE = { title: "Days before departure", autorange: "reversed" };

function element(tag, content, className = "") {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...[content].flat());
  return node;
}

// Each column is [heading, the cell of a row, "text" unless it holds numbers].
function fillTable(holder, columns, rows) {
  const headings = element("tr", columns.map(([heading, , kind]) => element("th", heading, kind)));
  const lines = rows.map((row) =>
    element("tr", columns.map(([, cell, kind]) => element("td", cell(row) ?? "", kind))));
  holder.replaceChildren(element("table", [element("thead", headings), element("tbody", lines)]));
  return lines;
}

function onActivate(node, action) {
  node.classList.add("link");
  node.tabIndex = 0;
  node.onclick = action;
  node.onkeydown = (event) => event.key === "Enter" && action();
}

// Offers the items, and shows the wanted one, else the one that was chosen before, else the first.
function offer(id, items, name, show, wanted) {
  const select = byId(id), names = items.map(name);
  const kept = names.indexOf(wanted ?? select.selectedOptions[0]?.textContent);
  select.replaceChildren(...names.map((text) => new Option(text)));
  select.selectedIndex = Math.max(kept, 0);
  select.onchange = () => show(items[select.selectedIndex]);
  select.onchange();
}
