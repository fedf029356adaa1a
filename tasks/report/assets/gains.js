// The backtest: what each of our controls gains over each baseline.

function showGains({ gains, policies }) {
  const name = (policy) => policies[policy] ?? policy;
  const ours = Object.keys(policies).filter((policy) => column(gains, "policy").includes(policy));
  const traces = ours.map((policy, i) => {
    const rows = gains.filter((row) => row.policy === policy && row.gain !== null);
    const margins = rows.map((row) => (row.gain_high === null ? null : row.gain_high - row.gain));
    return {
      ...bars(name(policy), rows.map((row) => name(row.baseline)), column(rows, "gain"), [BLUE, TEAL, PALE][i]),
      error_y: { array: margins, color: NAVY, thickness: 1.2 },
    };
  });
  draw("gains", traces, {
    xaxis: { type: "category" },
    yaxis: { tickformat: "+.1~%", hoverformat: "+.2%", zeroline: true, zerolinecolor: GREY },
  });
}
