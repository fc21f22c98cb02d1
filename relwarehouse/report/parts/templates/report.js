const charts = [...document.querySelectorAll(".chart")];
const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };

function draw(chart) {
  if (chart.data) return; // Plotly sets `data` on a chart that it has drawn
  const figure = JSON.parse(chart.nextElementSibling.textContent);
  Plotly.newPlot(chart, figure.data, figure.layout, config);
}

// Charts in view are drawn at once, and the rest one by one while the page is idle.
const observer = new IntersectionObserver((entries) => {
  entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target));
});
charts.forEach((chart) => observer.observe(chart));
(function drawNext() {
  const next = charts.find((chart) => !chart.data);
  if (next) setTimeout(() => { draw(next); drawNext(); }, 30);
})();

function resize(size) {
  charts.forEach((chart) => { draw(chart); Plotly.relayout(chart, size); });
}
// On paper, all warnings and assumptions are unfolded, and two charts fit side by side.
addEventListener("beforeprint", () => {
  document.querySelectorAll(".warnings details, #assumptions details").forEach((details) => { details.open = true; });
  resize({ width: 336, height: 250, "font.size": 10 });
});
addEventListener("afterprint", () => resize({ width: null, height: null, autosize: true, "font.size": 12 }));
