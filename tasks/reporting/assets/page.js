// Reads the embedded data, draws the page and links its parts.

const embedded = (id) => JSON.parse(byId(id).textContent);
const data = embedded("data");
const histories = new Map(data.histories);
const charted = data.solves.filter((solve) => byId(`solve-${solve.solve_id}`));
const manyNetworks = new Set(column(data.solves, "network")).size > 1;
const departureName = (solve) => day(solve.departure_date) + (manyNetworks ? `, ${solve.label}` : "");
const heatmapCaption = byId("heatmap")?.nextElementSibling.textContent;

function chooseDeparture(solveId, wanted) {
  const first = charted.find((solve) => solve.solve_id === solveId);
  if (!first) return false;
  offer("pick-departure", charted, departureName, (solve) => {
    const detail = embedded(`solve-${solve.solve_id}`);
    showDeparture(solve, detail, solve === first ? wanted : {});
    showHistory(solve.label, histories.get(solve.network), column(detail.classes, "fare_class"));
  }, departureName(first));
  return true;
}

function openDeparture(solveId, wanted) {
  const found = chooseDeparture(solveId, wanted);
  byId("heatmap").nextElementSibling.textContent = found
    ? heatmapCaption
    : "That flight date is not in this page: write the report again with --departure and --leg.";
  if (found) byId(wanted.market ? "pick-market" : "departure").scrollIntoView();
}

if (data.solves.length) showOverview(data, openDeparture);
chooseDeparture(data.first.solve_id, { compartment: { leg: data.first.leg } });
for (const row of document.querySelectorAll("#changes .link")) {
  onActivate(row, () => openDeparture(Number(row.dataset.solve), { market: row.dataset }));
}
