// The controls and the table. Text from the plan goes in only as textContent.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const ROWS_AT_FIRST = 15, MORE_ROWS = 100;
const view = { objectives: structuredClone(data.objectives), sortBy: 0, ascending: true, rows: ROWS_AT_FIRST, chosen: null };

function headingOf({ name, unit }) {
  return unit ? `${name} (${unit})` : name;
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function withError(value, error) {
  const size = Math.abs(value), decimals = size >= 1000 ? 0 : size >= 10 ? 1 : size >= 0.1 || size === 0 ? 3 : 4;
  return [value.toFixed(decimals), element("small", {}, ` ± ${error.toFixed(decimals)}`)];
}

function columnsOf(scenario, ranks, utility) {
  const choose = (at) => element("button", { onclick: () => { view.chosen = at; show(); }, ariaLabel: `Show rule ${at + 1}` }, at + 1);
  return [
    { title: "Rank", key: (at) => ranks[at], cell: (at) => [ranks[at]] },
    { title: "Rule", key: (at) => at, cell: (at) => [choose(at)] },
    { title: "Kind", key: (at) => data.kinds[at], cell: (at) => [data.kinds[at]] },
    { title: "Passes", key: (at) => data.passes[at], descending: true,
      cell: (at) => [(data.passes[at] ? "yes" : "no") + (data.doubtful[at] ? "?" : ""),
                     element("small", { title: data.fails[at] }, data.fails[at].match(/ in [^;]*/)?.[0] ?? "")] },
    { title: "Frontier", key: (at) => scenario.frontier[at], descending: true, cell: (at) => [scenario.frontier[at] ? "on" : ""] },
    { title: "Utility", key: (at) => utility[at], descending: true, cell: (at) => [utility[at].toFixed(3)] },
    ...data.indicators.map((indicator, column) => ({
      title: headingOf(indicator), descending: ["of_best", "as_is"].includes(indicator.scaling),
      key: (at) => scenario.values[at][column],
      cell: (at) => withError(scenario.values[at][column], scenario.errors[at][column]),
    })),
  ];
}

function showTable(columns, order) {
  const head = byId("rules").tHead.rows[0];
  if (!head.cells.length) {
    head.append(...columns.map(({ title, descending }, at) => {
      const sort = () => {
        Object.assign(view, { ascending: view.sortBy === at ? !view.ascending : !descending, sortBy: at });
        show();
      };
      return element("th", { scope: "col" }, element("button", { onclick: sort }, title.replaceAll("_", "_\u200b")));
    }));
  }
  [...head.cells].forEach((cell, at) => {
    cell.ariaSort = at !== view.sortBy ? null : view.ascending ? "ascending" : "descending";
  });
  const { key } = columns[view.sortBy], sign = view.ascending ? 1 : -1;
  const sorted = [...order].sort((a, b) => sign * ((key(a) > key(b)) - (key(a) < key(b))));
  const focused = document.activeElement.ariaLabel;
  byId("rules").tBodies[0].replaceChildren(...sorted.slice(0, view.rows).map((at) =>
    element("tr", { className: at === view.chosen ? "chosen" : "" }, ...columns.map(({ cell }) => element("td", {}, ...cell(at))))));
  [...byId("rules").tBodies[0].querySelectorAll("button")].find((button) => button.ariaLabel === focused)?.focus();
  byId("more").hidden = view.rows >= order.length;
}

function showRule(at) {
  const label = data.labels[at], values = label.slice(label.indexOf("(") + 1, -1).split(/, (?=\w+ = )/);
  byId("chosen-title").textContent = `Rule ${at + 1}, as a plan for advise`;
  byId("chosen-plan").textContent = ["[[rule]]", `kind = "${data.kinds[at]}"`, ...values].join("\n");
  byId("chosen-fails").textContent = data.fails[at] && `It does not meet: ${data.fails[at]}.`;
}

function show() {
  const scenario = data.scenarios[byId("scenario").selectedIndex];
  const utility = scenario.scaled.map((scaled) => utilityOf(scaled, view.objectives));
  const order = orderOf(scenario.scaled, data.passes, utility), ranks = [], leader = order[0];
  order.forEach((at, place) => { ranks[at] = place + 1; });
  view.objectives.forEach((objective, at) => {
    for (const key of ["minimum", "satiation"]) {
      byId(`${key}-${at}`).value = objective[key];
      byId(`${key}-${at}-shown`).textContent = objective[key].toFixed(2);
    }
  });
  byId("leader").textContent = !data.passes[leader] ? "No rule meets every constraint."
    : utility[leader] === 0 ? "Every rule that passes has a utility of 0 at these settings."
    : `At these settings, rule ${leader + 1} leads, with a utility of ${utility[leader].toFixed(3)}.`;
  showTable(columnsOf(scenario, ranks, utility), order);
  showRule(view.chosen ?? leader);
  drawMatrix(byId("matrix"), data.indicators.slice(0, data.axes), scenario.values, data.passes,
             { leader, chosen: view.chosen ?? leader });
}

data.objectives.forEach((_, at) => {
  for (const [key, other, pushed] of [["minimum", "satiation", Math.max], ["satiation", "minimum", Math.min]]) {
    byId(`${key}-${at}`).oninput = ({ target }) => {
      const objective = view.objectives[at];
      objective[key] = Number(target.value);
      objective[other] = pushed(objective[other], objective[key]);
      show();
    };
  }
});
byId("scenario").onchange = show;
byId("more").onclick = () => { view.rows += MORE_ROWS; show(); };
byId("reset").onclick = () => { view.objectives = structuredClone(data.objectives); show(); };
show();
