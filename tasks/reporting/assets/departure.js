// One flight date: its leg compartments, its markets (the paper's Figure 4) and its overrides.

const marketName = (market) => `${market.itinerary} / ${market.pos}`;

// For the next seat when solved, on the first selling day; null where none is for sale.
const bidPrice = (row) => row.curves[0]?.bid_prices[row.booked] ?? null;

function showDeparture(solve, detail, wanted) {
  byId("facts").textContent =
    `Solved in run ${solve.run_id} from the bookings of ${day(solve.as_of)}, ` +
    `${days(solve.horizon[0])} before departure (DCP ${solve.dcp}). ${solve.detail} ` +
    `New bookings should add ${number(solve.expected_revenue)}; refunds and denied boardings of ` +
    `those in hand should cost ${number(solve.cost_in_hand)}. The tree stands for ` +
    `${number(solve.fan_scenarios)} demand paths, at a relative distance of ${number(solve.tree_distance, 2)}.`;
  showCompartments(solve, detail, wanted);
  showMakeUp(detail.make_up);
  showMarkets(solve, detail, wanted.market);
  showOverrides(detail.overrides);
  showTree(solve, detail.tree);
  const toCome = ({ demand }) => sum(demand) / demand.length - demand[0];
  const busiest = detail.classes.reduce((a, b) => (toCome(b) > toCome(a) ? b : a));
  offer("pick-class", detail.classes, (paths) => paths.fare_class,
    (paths) => showClass(solve, detail.tree, paths),
    byId("pick-class").length ? undefined : busiest.fare_class);
}

function showCompartments(solve, detail, wanted) {
  const worth = (row) => (row.bid_price ?? 0) * (row.authorized - row.booked_now);
  const rows = detail.compartments;
  const dearestFirst = column(detail.classes, "fare_class");
  const limits = (row) => row.fare_classes
    .map((code, i) => ({ code, seats: row.on_sale[i] }))
    .sort((a, b) => dearestFirst.indexOf(a.code) - dearestFirst.indexOf(b.code))
    .map(({ code, seats }) => element("span", seats ? [element("b", code), ` ${seats}`] : element("s", code), "limit"));
  const lines = fillTable(byId("compartments"), [
    ["Leg", (row) => row.leg, "text"],
    ["Compartment", (row) => row.compartment, "text"],
    ["Capacity", (row) => number(row.capacity)],
    ["Authorised", (row) => number(row.authorized)],
    [`Booked ${day(solve.as_of, null)} (solve)`, (row) => number(row.booked)],
    [`Booked ${day(solve.counted_on, null)} (now)`, (row) => number(row.booked_now)],
    ["Expected load", (row) => (row.capacity ? percent(row.expected_load / row.capacity) : "")],
    ["Bid price (now)", (row) => (row.bid_price === null ? "closed" : number(row.bid_price, 2))],
    ["Seats on sale, by class", limits, "text"],
  ], rows);
  const choose = (chosen) => {
    lines.forEach((node, i) => node.classList.toggle("chosen", rows[i] === chosen));
    showBand(solve, detail, chosen);
    showBidPrices(solve, chosen);
    showRegimes(chosen);
  };
  lines.forEach((node, i) => onActivate(node, () => choose(rows[i])));
  const { leg, compartment } = wanted.compartment ?? {};
  const first = rows.find((row) => row.leg === leg && row.compartment === (compartment ?? row.compartment))
    ?? rows.reduce((a, b) => (worth(b) > worth(a) ? b : a));
  choose(first);
  byId("compartments").scrollTop = lines[rows.indexOf(first)].offsetTop - 200;
}

// Each row is [leg, steps], and each step [label, factor, requests after it].
function showMakeUp(rows) {
  byId("make-up").hidden = !rows.length;
  if (!rows.length) return;
  const cell = ([, factor, requests]) => (factor === null ? number(requests, 1) : `× ${number(factor, 2)}`);
  fillTable(byId("make-up").querySelector(".scroll"), [
    ["Leg", ([leg]) => leg, "text"],
    ...rows[0][1].map(([heading], i) => [heading, ([, steps]) => cell(steps[i])]),
    ["Requests to come", ([, steps]) => element("b", number(steps.at(-1)[2], 1))],
  ], rows);
}

function band(name, x, [mean, q05, q95], color, fillcolor) {
  const edge = (text, y) => ({ ...line(text, x, y, color, { width: 0 }), showlegend: false });
  return [
    edge("5%", q05),
    { ...edge("95%", q95), fill: "tonexty", fillcolor },
    line(name, x, mean, color, { dash: "dash", width: 1.5 }),
  ].map((trace) => ({ ...trace, legendgroup: name }));
}

function showBand(solve, detail, row) {
  const x = row.bookings ? detail.booked_days : [solve.horizon[0]];
  const ends = [Math.max(x[0], detail.lastYear?.[0][0] ?? 0, row.former_horizon?.[0] ?? 0, solve.horizon[0]), 0];
  byId("band-title").textContent = `Bookings against the planned band: ${compartmentName(row)}`;
  draw("band", [
    ...(row.former_horizon ? band("Plan before", row.former_horizon, row.former_band, GREY, "#8a98a822") : []),
    ...band("Plan", solve.horizon, row.band, BLUE, "#3b78b533"),
    { ...line("Capacity", ends, [row.capacity, row.capacity], AMBER, { width: 1.5 }), hoverinfo: "skip" },
    ...(detail.lastYear ? [line("Same weekday last year", ...detail.lastYear, TEAL, { width: 1.5 })] : []),
    { ...line("Booked", x, row.bookings ?? [row.booked], NAVY), mode: x.length > 20 ? "lines" : "lines+markers" },
  ], { xaxis: DAYS_BEFORE, yaxis: { title: "Seats" } });
}

function showBidPrices(solve, row) {
  const nextDcp = solve.horizon[1];
  const curves = row.curves.map(({ days_before, bid_prices }, i) => {
    const [note, color] = !i ? ["", NAVY]
      : days_before < nextDcp ? [" (last published)", GREY] : [" (next DCP)", TEAL];
    return line(`${days(days_before)} before${note}`, [...bid_prices.keys()], bid_prices, color, { shape: "hv" });
  });
  const now = marks("When solved", [row.booked], [bidPrice(row)], AMBER, "circle");
  byId("bids-title").textContent = `Bid prices: ${compartmentName(row)}`;
  draw("bids", [...curves, now], {
    xaxis: { title: "Net bookings" }, yaxis: { title: "Bid price", hoverformat: ",.2f" },
  });
}

function showRegimes(row) {
  const chart = byId("regimes"), colors = [NAVY, AMBER, TEAL, BLUE, RED, GREY];
  chart.parentElement.hidden = !row.regimes;
  if (!row.regimes) return;
  const { sentence, classes, probability, requests } = row.regimes;
  byId("regimes-title").textContent = `How demand may go: ${compartmentName(row)}`;
  chart.nextElementSibling.textContent = sentence;
  draw("regimes", probability.slice(0, colors.length).map((chance, i) => bars(
    `Regime ${i + 1}: ${percent(chance)} of such dates`, classes.map(label), column(requests, i), colors[i],
  )), { xaxis: { type: "category", title: "Fare class" }, yaxis: { title: "Requests to come" } });
}

function showMarkets(solve, { markets }, wanted) {
  const all = markets[0]?.total ?? 0;
  const absent = wanted && !markets.some((market) => marketName(market) === marketName(wanted));
  byId("market-note").textContent = (absent ? `${marketName(wanted)} is not in this page. ` : "") +
    (all > markets.length ? `The largest ${markets.length} of ${number(all)}; yieldtree explain has them all.` : "");
  const byName = [...markets].sort((a, b) => marketName(a).localeCompare(marketName(b)));
  const first = wanted ?? (byId("pick-market").length ? undefined : markets[0]);
  offer("pick-market", byName, marketName, (market) => showMarket(solve, market),
    first && marketName(first));
}

function showMarket(solve, { itinerary, pos, classes } = { classes: [] }) {
  const x = classes.map((product) => label(product.fare_class));
  const name = classes.length ? `: ${marketName({ itinerary, pos })}` : "";
  byId("fares-title").textContent = `Fares against the displacement cost${name}`;
  byId("levels-title").textContent = `Booking limits${name}`;
  draw("fares", [
    bars("Fare", x, column(classes, "fare"), PALE),
    marks("Adjusted fare", x, classes.map((p) => (p.adjusted_fare < 0 ? null : p.adjusted_fare)), NAVY, "circle", 6),
    marks("Displacement cost", x, column(classes, "cost"), RED, "line-ew", Math.min(36, 200 / x.length)),
  ], { xaxis: { type: "category", title: "Fare class" }, yaxis: { hoverformat: ",.2f" } });
  const closed = `<span style="color:${RED};font-size:10px">closed</span>`;
  const ticktext = classes.map((p, i) => `${x[i]}<br>${p.seats ? `<b>${p.level}</b>` : closed}`);
  draw("levels", [
    bars(`Booked when solved, ${day(solve.as_of, null)}`, x, column(classes, "booked"), NAVY),
    bars("Seats up to the limit", x, classes.map((p) => p.level - p.booked), "#8fd0c8"),
    marks(`Booked now, ${day(solve.counted_on, null)}`, x, column(classes, "booked_now"), RED, "line-ew",
      Math.min(36, 200 / x.length)),
    marks("Programme's level", x, column(classes, "model_level"), AMBER, "diamond", 6),
  ], {
    barmode: "stack", yaxis: { title: "Seats" },
    xaxis: { type: "category", title: "Fare class and booking limit", tickvals: [...x.keys()], ticktext, tickangle: 0 },
  });
  fillTable(byId("products"), [
    ["Class", (p) => p.fare_class, "text"],
    ["Fare", (p) => number(p.fare, 2)],
    ["Seats on sale", (p) => (p.seats ? number(p.seats) : "closed")],
    ["Why", (p) => p.why, "prose"],
  ], classes);
}

function showOverrides(overrides) {
  byId("overrides").hidden = !overrides.length;
  fillTable(byId("overrides").lastElementChild, [
    ["Covers", (row) => (row.override_id ? `${row.override_id}. ` : "") + row.scope, "text"],
    ["Effect", (row) => row.effect, "text"],
    ["Reason", (row) => row.reason, "prose"],
    ["Today", (row) => row.words, "prose"],
  ], overrides);
}
