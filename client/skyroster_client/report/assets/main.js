// The page opens on the request that earns the most, and says when every view is ready.

if (requests.length) {
  const request = requests.reduce((best, each) => (each.earned > best.earned ? each : best));
  chosen.set({ request, look: request.looks[0], caption: request.earned ? "Earns the most" : "Request" });
}
period.set(wholePeriod);
showDetails();
showChanges();
showUnplanned();
showMap();
await Promise.all([showTimeline(), showCharts()]);
document.body.dataset.ready = "";
