// Fills in a run's report.

startRecordings();
byId("conditions")?.append(...data.breakdowns.map(conditionTable));
byId("agreement-grid")?.append(...data.methods.flatMap((method, at) => method.agreement ? [agreementPlots(method, at)] : []));
byId("coverage")?.append(coverageChart(data.methods.filter(({agreement}) => agreement)));
startViewer();
