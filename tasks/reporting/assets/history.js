// A network's past: recorded against unconstrained demand, and the clusters of weekdays.

const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const CLUSTER_COLORS = [BLUE, AMBER, TEAL, RED, NAVY, "#8a63b8", GREY];

function showHistory(networkLabel, history, dearestFirst) {
  for (const figure of byId("history").querySelectorAll("figure")) figure.hidden = !history;
  if (!history) {
    byId("history-note").textContent = `${networkLabel} has no demand fitted to its own history.`;
    return;
  }
  const { departure_date: dates, observed, demand } = history.by_date;
  const lost = 1 - sum(observed) / sum(demand);
  byId("history-note").textContent = `${networkLabel}: ${number(dates.length)} past flight dates. ` +
    (lost > 0.0005
      ? `An estimated ${number(100 * lost, 1)}% of demand met a closed class.`
      : "No demand is known to have met a closed class, so bookings stand for demand.");
  draw("by-date", [
    { ...line("Unconstrained demand", dates, demand, AMBER, { width: 1 }), fill: "tozeroy", fillcolor: "#f6e0b7" },
    { ...line("Recorded bookings", dates, observed, BLUE, { width: 1 }), fill: "tozeroy", fillcolor: PALE },
  ], { xaxis: { type: "date", hoverformat: "%a %-d %b %Y" }, yaxis: { title: "Seats" } });

  const rank = (row) => dearestFirst.indexOf(row.fare_class);
  const classes = [...history.by_class].sort((a, b) => rank(a) - rank(b));
  const x = classes.map((row) => label(row.fare_class));
  draw("by-class", [
    bars("Unconstrained demand", x, column(classes, "demand"), AMBER),
    bars("Recorded bookings", x, column(classes, "observed"), BLUE),
  ], { xaxis: { type: "category", title: "Fare class" }, yaxis: { title: "Seats" } });

  const curves = history.weekdays.map(({ weekday, cluster, curve }) => {
    const members = column(history.weekdays.filter((row) => row.cluster === cluster), "weekday");
    const name = members.map((member) => WEEKDAYS[member]).join(", ");
    return {
      ...line(name, history.dcps, curve, CLUSTER_COLORS[cluster % CLUSTER_COLORS.length]),
      legendgroup: name, showlegend: weekday === members[0],
      hovertemplate: `${WEEKDAYS[weekday]}: %{y}<extra></extra>`,
    };
  });
  draw("clusters", curves, { showlegend: true, xaxis: DAYS_BEFORE, yaxis: { title: "Seats" } });
  showSellUp(history.families);
}

function showSellUp(families) {
  const priceLed = families.filter((row) => row.price_led > 0);
  byId("frat5").parentElement.hidden = !priceLed.length;
  byId("moves-up").parentElement.hidden = !families.length;
  const color = (row) => CLUSTER_COLORS[families.indexOf(row) % CLUSTER_COLORS.length];
  if (families.length) {
    draw("moves-up", families.map((row) => line(label(row.family), row.days_before, row.moves_up, color(row))),
      { showlegend: true, xaxis: DAYS_BEFORE, yaxis: { tickformat: ".0%", hoverformat: ".0%" } });
  }
  if (!priceLed.length) return;
  byId("frat5").nextElementSibling.textContent =
    "The multiple of the lowest fare that half of the price-led customers pay, with its 90% interval. " +
    priceLed.map((row) => `${row.family}: ${percent(row.price_led)} of demand is price-led` +
      `${row.measured < 0.5 ? ", and the curve is mostly the stated one" : ""}.`).join(" ");
  draw("frat5", priceLed.flatMap((row) => band(label(row.family), row.days_before, row.frat5, color(row), `${color(row)}33`)),
    { showlegend: true, xaxis: DAYS_BEFORE, yaxis: { title: "FRAT5", rangemode: "normal", hoverformat: ".2f" } });
}
