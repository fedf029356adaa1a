// The network: load and revenue by date, and the fullest leg compartments.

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
  const x = dates.map((date) => day(date));
  const dateAxis = (ticks) => {
    const shown = dates.filter((_, i) => i % Math.ceil(dates.length / ticks) === 0);
    const ticktext = shown.map((date) => day(date, null).replace(" ", "<br>"));
    return { type: "category", tickvals: shown.map((date) => day(date)), ticktext, tickangle: 0 };
  };

  draw("load", [
    bars("Booked now", x, share("booked_now"), PALE),
    marks("Booked when solved", x, share("booked"), GREY, "line-ew", Math.min(14, 240 / x.length)),
    marks("Expected at departure", x, share("expected_load"), NAVY, "circle", x.length > 60 ? 3 : 6),
  ], { xaxis: dateAxis(8), yaxis: { tickformat: ".0%", hoverformat: ".1%" } });
  draw("revenue", [bars("Revenue", x, total("expected_revenue"), BLUE)], {
    xaxis: dateAxis(8), yaxis: { hoverformat: ",.0f" },
  });

  byId("heatmap").parentElement.hidden = loads.length < 2;
  if (loads.length < 2) return;
  if (loads[0].total > loads.length) {
    byId("heatmap-title").append(`: the fullest ${loads.length} of ${number(loads[0].total)}`);
  }
  const z = loads.map((row) => {
    const cells = dates.map(() => null);
    row.departure_date.forEach((date, i) => (cells[place.get(date)] = row.load_factor[i]));
    return cells;
  });
  byId("heatmap").style.height = `${Math.max(60 + 20 * loads.length, 170)}px`;
  draw("heatmap", [{
    type: "heatmap", x, y: loads.map((row) => label(compartmentName(row))), z, zmin: 0.4, zmax: 1.1,
    colorscale: [[0, "#f3f7fb"], [0.5, PALE], [0.72, BLUE], [0.86, NAVY], [0.88, NAVY], [0.92, RED], [1, RED]],
    colorbar: { tickformat: ".0%", thickness: 10, outlinewidth: 0 },
    xgap: x.length > 120 ? 0 : 2, ygap: 2, hoverongaps: false,
    texttemplate: x.length > 31 ? "" : "%{z:.0%}", textfont: { size: 10 },
    hovertemplate: "%{y}<br>%{x}: %{z:.1%}<extra></extra>",
  }], {
    hovermode: "closest", xaxis: dateAxis(16),
    yaxis: { type: "category", autorange: "reversed", showgrid: false, dtick: 1 },
  });
  byId("heatmap").on("plotly_click", ({ points: [{ pointIndex: [y, date] }] }) => {
    const row = loads[y];
    open(row.solve_id[row.departure_date.indexOf(dates[date])], { compartment: row });
  });
}
