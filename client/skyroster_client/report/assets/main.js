// The page opens on the request that earns the most, and says when every view is ready.

if (requests.length) {
  const request = requests.reduce((best, each) => (each.earned > best.earned ? each : best));
  chosen.set({ request, span: firstSpanOf(request), caption: request.earned ? "Earns the most" : "Request" });
}
period.set(wholePeriod);
showDetails();
showPlanTables();
showLoadTables();
showMap();
await Promise.all([showTimeline(), showCurves(), showCharts()]);
document.body.dataset.ready = "";
