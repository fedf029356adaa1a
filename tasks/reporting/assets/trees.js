// The paper's Figures 3 and 5: the scenario tree, and demand and levels along it.

// The edges into the given nodes, as one line with gaps.
function edges(tree, nodes, x, y, color, width) {
  const ends = (of) => nodes.flatMap((node) => [of(tree.parent[node]), of(node), null]);
  return { ...line("", ends(x), ends(y), color, { width }), hoverinfo: "skip", showlegend: false };
}

// Leaves are evenly spaced in depth-first order, and a parent stands midway between its children.
function heights(tree) {
  const children = tree.parent.map(() => []);
  tree.parent.forEach((parent, node) => node > 0 && children[parent].push(node));
  const height = [];
  let leaves = 0;
  const place = (node) => {
    const below = children[node].map(place);
    return (height[node] = below.length ? (below[0] + below.at(-1)) / 2 : leaves++);
  };
  place(0);
  return height;
}

function stageAxis(solve) {
  const tickvals = solve.horizon.map((_, stage) => stage);
  const shown = tickvals.filter((stage) => tickvals.length < 15 || (tickvals.length - stage) % 2);
  const ticktext = shown.map((stage) => solve.horizon[stage]);
  return { title: "Days before departure, at each DCP", tickvals: shown, ticktext, tickangle: 0 };
}

function showTree(solve, tree) {
  const height = heights(tree);
  const weight = (node) => Math.max(0, Math.round(Math.log2(tree.probability[node] * solve.scenarios)));
  const nodes = [...tree.parent.keys()].slice(1);
  const thinnest = solve.scenarios > 40 ? 0.4 : 1.2;
  const traces = [...new Set(nodes.map(weight))].map((thickness) => edges(
    tree, nodes.filter((node) => weight(node) === thickness),
    (node) => tree.stage[node], (node) => height[node], NAVY, thinnest + 0.35 * thickness,
  ));
  byId("tree-title").textContent =
    `Scenario tree: ${number(solve.scenarios)} leaves, ${number(solve.nodes)} nodes`;
  draw("tree", traces, { xaxis: stageAxis(solve), yaxis: { visible: false }, hovermode: false });
}

function quantile(outcomes, share) {
  let below = 0;
  const wanted = share * sum(column(outcomes, "probability")) - 1e-9;
  return outcomes.find(({ probability }) => (below += probability) >= wanted).value;
}

function showPaths(id, solve, tree, values, color) {
  const stages = solve.horizon.map(() => []);
  values.forEach((value, node) =>
    stages[tree.stage[node]].push({ value, probability: tree.probability[node] }));
  stages.forEach((outcomes) => outcomes.sort((one, other) => one.value - other.value));
  const mean = (outcomes) =>
    sum(outcomes.map((o) => o.value * o.probability)) / sum(column(outcomes, "probability"));
  const x = [...stages.keys()], nodes = [...values.keys()].slice(1);
  draw(id, [
    edges(tree, nodes, (node) => tree.stage[node], (node) => values[node], "#c3ccd6", 0.6),
    line("Mean", x, stages.map(mean), color, { width: 2.5 }),
    line("5%", x, stages.map((outcomes) => quantile(outcomes, 0.05)), color, { dash: "dot" }),
    line("95%", x, stages.map((outcomes) => quantile(outcomes, 0.95)), color, { dash: "dash" }),
  ], { xaxis: stageAxis(solve), yaxis: { title: "Seats", rangemode: "nonnegative" } });
}

function showClass(solve, tree, paths) {
  byId("demand-tree-title").textContent = `Cumulative demand, class ${paths.fare_class}`;
  byId("level-tree-title").textContent = `Protection levels, class ${paths.fare_class}`;
  showPaths("demand-tree", solve, tree, paths.demand, BLUE);
  showPaths("level-tree", solve, tree, paths.protection_level, TEAL);
}
