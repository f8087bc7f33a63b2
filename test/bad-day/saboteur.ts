// Preloaded into a real command. It logs each write to the outside world, and with SABOTAGE="kill <n>" dies right after
// the nth, with "fill <n>" finds the disk full from the nth file on.
const fs = require("node:fs");

const [kind, nth] = (process.env.SABOTAGE ?? "").split(" ");
const GIT_WRITES = [
  "update-ref",
  "push",
  "commit",
  "checkout",
  "switch",
  "reset",
  "symbolic-ref",
  "add",
  "update-index",
  "cherry-pick",
  "merge",
];
let writes = 0;
let files = 0;

function wrote(what) {
  fs.appendFileSync(process.env.SABOTAGE_LOG, `${what}\n`);
  if (kind === "kill" && ++writes === Number(nth)) process.kill(process.pid, "SIGKILL");
}

function wrap(object, name, wrapper) {
  const real = object[name];
  object[name] = (...args) => wrapper(() => real(...args), ...args);
}

wrap(Bun, "spawn", (real, [program, ...args]) => {
  const name = program === "git" && args.find((word, index) => word !== "-c" && args[index - 1] !== "-c");
  const reads = name === "symbolic-ref" && args.includes("-q") && args.at(-1) === "HEAD";
  const child = real();
  if (GIT_WRITES.includes(name) && !reads) child.exited.then(() => wrote(`git ${name}`));
  return child;
});

wrap(globalThis, "fetch", async (real, url, { method, body }) => {
  const response = await real();
  const reads = method === "GET" || (url.endsWith("/graphql") && !/^\s*mutation/.test(JSON.parse(body).query));
  if (!reads) wrote(`api ${method} ${new URL(url).pathname}`);
  return response;
});

wrap(fs, "renameSync", (real, _from, to) => {
  real();
  wrote(`file ${to.split("/").at(-1)}`);
});

wrap(fs, "writeFileSync", (real, file, content) => {
  if (kind !== "fill" || typeof file !== "number" || ++files < Number(nth)) return real();
  fs.writeSync(file, content.slice(0, 20));
  throw Object.assign(new Error("ENOSPC: no space left on device, write"), { code: "ENOSPC", syscall: "write" });
});
