// The network: load and revenue by date, and the fullest leg compartments.

const DAY = 86400000;

function showOverview({ solves, loads }, open) {
  const dates = [...new Set(column(solves, "departure_date"))];
  const place = new Map(dates.map((date, index) => [date, index]));
  const total = (key) => {
    const totals = dates.map(() => 0);
    for (const solve of solves) totals[place.get(solve.departure_date)] += solve[key];
    return totals;
  };
  const capacity = total("capacity");
  const share = (key) => total(key).map((seats, i) => (capacity[i] ? seats / capacity[i] : null));
  const span = (new Date(dates.at(-1)) - new Date(dates[0])) / DAY + 1;
  const calendar = {
    type: "date", tickformat: "%a<br>%-d %b", hoverformat: "%a %-d %b %Y", tickangle: 0,
    ...(span < 8 && { dtick: DAY }),
  };
  const width = byId("load").clientWidth / span;

  draw("load", [
    bars("Booked now", dates, share("booked_now"), PALE),
    marks("Booked when solved", dates, share("booked"), GREY, "line-ew", Math.min(14, width / 2)),
    marks("Expected at departure", dates, share("expected_load"), NAVY, "circle", width < 6 ? 3 : 6),
  ], { xaxis: calendar, yaxis: { tickformat: ".0%", hoverformat: ".1%" } });
  draw("revenue", [bars("Revenue", dates, total("expected_revenue"), BLUE)], {
    xaxis: calendar, yaxis: { hoverformat: ",.0f" },
  });

  byId("heatmap").parentElement.hidden = loads.length < 2;
  if (loads.length < 2) return;
  if (loads[0].total > loads.length) {
    byId("heatmap-title").append(`: the fullest ${loads.length} of ${number(loads[0].total)}`);
  }
  // One empty column stands for each gap in the dates, however long.
  const slots = dates.flatMap((date, i) => (new Date(date) - new Date(dates[i - 1]) > DAY ? [null, date] : [date]));
  const x = slots.map((date, i) => (date ? day(date) : `gap ${i}`));
  const z = loads.map((row) => {
    const byDate = new Map(row.departure_date.map((date, i) => [date, row.load_factor[i]]));
    return slots.map((date) => byDate.get(date) ?? null);
  });
  const room = byId("heatmap").clientWidth - 170;
  const ticked = dates.filter((_, i) => i % Math.ceil(dates.length / (room / 80)) === 0);
  byId("heatmap").style.height = `${Math.max(60 + 20 * loads.length, 170)}px`;
  draw("heatmap", [{
    type: "heatmap", x, y: loads.map((row) => label(compartmentName(row))), z, zmin: 0.4, zmax: 1.1,
    colorscale: [[0, "#f3f7fb"], [0.5, PALE], [0.72, BLUE], [0.86, NAVY], [0.88, NAVY], [0.92, RED], [1, RED]],
    colorbar: { tickformat: ".0%", thickness: 10, outlinewidth: 0 },
    xgap: x.length > 120 ? 0 : 2, ygap: 2, hoverongaps: false,
    texttemplate: room / x.length < 26 ? "" : "%{text}", textfont: { size: 10 },
    text: z.map((cells) => cells.map((share) => (share === null ? "" : percent(share)))),
    hovertemplate: "%{y}<br>%{x}: %{z:.1%}<extra></extra>",
  }], {
    hovermode: "closest",
    xaxis: {
      type: "category", tickvals: ticked.map((date) => day(date)), tickangle: 0, ticks: "outside",
      ticktext: ticked.map((date) => day(date, null).replace(" ", "<br>")),
    },
    yaxis: { type: "category", autorange: "reversed", showgrid: false, dtick: 1 },
  });
  byId("heatmap").on("plotly_click", ({ points: [{ pointIndex: [y, date] }] }) => {
    const row = loads[y];
    open(row.solve_id[row.departure_date.indexOf(slots[date])], { compartment: row });
  });
}
