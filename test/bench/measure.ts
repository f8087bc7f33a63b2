// Runs a program and writes its time and peak memory to a file. Started straight from a benchmark, the program would
// inherit that process's peak.
const [report, ...argv] = process.argv.slice(2);
const start = performance.now();
const child = Bun.spawn(argv, { stdio: ["inherit", "inherit", "inherit"] });
process.exitCode = await child.exited;
const seconds = (performance.now() - start) / 1000;
await Bun.write(report, JSON.stringify({ seconds, megabytes: child.resourceUsage().maxRSS / 2 ** 20 }));
