// The same ranking as mse/selection/utility.py. A test holds the two together.

function utilityOf(scaled, objectives) {
  let product = 1;
  objectives.forEach(({ minimum, satiation }, at) => {
    const between = (scaled[at] - minimum) / (satiation > minimum ? satiation - minimum : 1);
    product *= scaled[at] >= satiation ? 1 : Math.min(Math.max(between, 0), 1);
  });
  return product ** (1 / objectives.length);
}

// The rules' positions, best first: those that pass, by utility, then by the first objective, then as listed.
function orderOf(scaled, passes, utility) {
  const rounded = utility.map((value) => Math.floor(value * 1e12 + 0.5));
  return scaled
    .map((_, at) => at)
    .sort((a, b) => passes[b] - passes[a] || rounded[b] - rounded[a] || scaled[b][0] - scaled[a][0] || a - b);
}
