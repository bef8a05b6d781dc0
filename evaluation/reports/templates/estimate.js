// Fills in the page of one video.

byId("signals").append(...signalCharts(data.trace, data.band));
