import { addStatus } from "../support/github/features/checks.ts";
import { BASE, World } from "../support/world.ts";

/** A world with `ports` tracked PRs, or else one that is not tracked, and a server for praktika reports. */
export class CiWorld extends World {
  files = new Map();
  downloads = [];
  storage = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch: ({ url, headers }) => {
      this.downloads.push(Object.fromEntries(headers));
      const body = this.files.get(new URL(url).pathname);
      if (body === undefined) return new Response("AccessDenied", { status: 403 });
      return new Response(Bun.gzipSync(body), { headers: { "content-encoding": "gzip" } });
    },
  });

  static async with({ ports = 0, settings = {}, config = {} } = {}) {
    const world = new CiWorld({ config: { analyze_fails: settings, ...config } });
    for (let count = 0; count < ports; count++) world.portable();
    if (ports) await world.releasy("run");
    world.pr = world.origin.ports[0] ?? world.origin.openPr({ base: BASE, files: { "new.txt": "new\n" } });
    return world;
  }

  /** A failed status. `report` is the names of the failed tests, the report's text, or undefined if it is missing. */
  praktika(pull, context, report, state = "failure", sha = undefined) {
    this.origin.followBranches();
    sha ??= pull.headSha;
    const query = new URLSearchParams({ PR: pull.number, sha, name_0: "PR", name_1: context });
    addStatus(pull, { context, state, sha, target_url: `${this.storage.url}json.html?${query}` });
    const results = report?.map?.((name) => ({ name, status: "FAIL", info: `${name}: want 3, got 4` }));
    const text = results ? JSON.stringify({ name: context, status: "failure", results }) : report;
    const slug = context.toLowerCase().replaceAll(" ", "_");
    this.files.set(`/PRs/${pull.number}/${sha}/result_${slug}.json`, text);
  }

  analyze(...args) {
    return this.releasy("analyze-fails", "--pr", this.pr.url, ...args);
  }

  async [Symbol.asyncDispose]() {
    await this.storage.stop(true);
    await super[Symbol.asyncDispose]();
  }
}
