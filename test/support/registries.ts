import { symlinkSync } from "node:fs";

export const REGISTRY_TOKEN = "registry-token-0123456789";

/** A registry on loopback that speaks npm's protocol under /npm, and Cargo's under /cargo. */
export class StandInRegistry {
  /** By name: npm's document, and the lines of Cargo's index. */
  packages = new Map();
  crates = new Map();
  /** Each `name@version` that was sent, whatever the answer, and those that were taken. */
  sent = [];
  taken = [];
  /** `refuse(name@version)` may give a Response in place of taking it, and `after` one in place of the answer. */
  refuse = () => {};
  after = () => {};
  /** How many reads a new version stays hidden for. */
  lag = 0;
  #hidden = [];
  #files = new Map();
  #server = Bun.serve({ hostname: "127.0.0.1", port: 0, idleTimeout: 0, fetch: (request) => this.#serve(request) });
  url = `http://127.0.0.1:${this.#server.port}`;

  addPackage(name, version, tag = "latest", manifest = {}) {
    const document = this.packages.get(name) ?? { name, versions: {}, "dist-tags": {}, time: {} };
    document.versions[version] = { name, version, dist: {}, ...manifest };
    document.time[version] = new Date().toISOString();
    document["dist-tags"][tag] = version;
    this.packages.set(name, document);
  }

  addCrate(name, vers, line = {}) {
    this.crates.set(name, [
      ...(this.crates.get(name) ?? []),
      { name, vers, deps: [], features: {}, yanked: false, ...line },
    ]);
  }

  async #serve(request) {
    const path = decodeURIComponent(new URL(request.url).pathname);
    const isSignedIn = request.headers.get("authorization")?.endsWith(REGISTRY_TOKEN);
    if (!isSignedIn && (request.method === "PUT" || this.isPrivate)) return new Response("sign in", { status: 401 });
    if (request.method === "PUT")
      return this.#take(path.startsWith("/npm/") ? await this.#npmUpload(request) : await this.#crateUpload(request));
    if (path === "/cargo/config.json") return Response.json({ dl: `${this.url}/files`, api: `${this.url}/cargo` });
    if (this.#files.has(path)) return new Response(this.#files.get(path));
    for (const one of this.#hidden) if (one.reads-- === 0) one.add();
    const tags = /^\/npm\/-\/package\/(.*)\/dist-tags$/.exec(path)?.[1];
    const document = tags
      ? this.packages.get(tags)?.["dist-tags"]
      : path.startsWith("/npm/") && this.packages.get(path.slice(5));
    const lines = path.startsWith("/cargo/") && this.crates.get(path.split("/").at(-1));
    if (lines) return new Response(lines.map((line) => `${JSON.stringify(line)}\n`).join(""));
    return document ? Response.json(document) : Response.json({ error: "Not found" }, { status: 404 });
  }

  async #take({ name, version, add, conflict }) {
    const id = `${name}@${version}`;
    this.sent.push(id);
    const refusal = this.taken.includes(id) ? conflict : await this.refuse(id);
    if (refusal) return refusal;
    this.taken.push(id);
    if (this.lag) this.#hidden.push({ reads: this.lag, add });
    else add();
    return (await this.after(id)) || Response.json({ ok: true });
  }

  async #npmUpload(request) {
    const { name, versions, "dist-tags": tags } = await request.json();
    const [[tag, version]] = Object.entries(tags);
    const conflict = Response.json(
      { error: `You cannot publish over the previously published versions: ${version}.` },
      { status: 403 },
    );
    return { name, version, conflict, add: () => this.addPackage(name, version, tag, versions[version]) };
  }

  /** The body is the length of some JSON, that JSON, the length of the crate, and the crate. */
  async #crateUpload(request) {
    const body = Buffer.from(await request.arrayBuffer());
    const end = 4 + body.readUInt32LE(0);
    const { name, vers, deps, features } = JSON.parse(body.subarray(4, end));
    const crate = body.subarray(end + 4);
    const inIndex = deps.map(({ name, version_req, explicit_name_in_toml: alias, ...rest }) => ({
      ...rest,
      req: version_req,
      name: alias ?? name,
      ...(alias && { package: name }),
    }));
    this.#files.set(`/files/${name}/${vers}/download`, crate);
    const conflict = Response.json(
      { errors: [{ detail: `crate version \`${vers}\` is already uploaded` }] },
      { status: 400 },
    );
    return {
      name,
      version: vers,
      conflict,
      add: () => this.addCrate(name, vers, { deps: inIndex, features, cksum: Bun.SHA256.hash(crate, "hex") }),
    };
  }

  [Symbol.asyncDispose]() {
    return this.#server.stop(true);
  }
}

/**
 * Gives the world's user the real npm, and settings that lead npm and Cargo to loopback. Any other host would be asked
 * through a proxy that is not there, and the user has no token for one.
 */
export function useRegistries(world, { npm, cargo, token = REGISTRY_TOKEN }) {
  for (const name of ["node", "npm"]) symlinkSync(Bun.which(name), world.path(`bin/${name}`));
  const nowhere = "http://127.0.0.1:9";
  Object.assign(world.env, {
    https_proxy: nowhere,
    http_proxy: nowhere,
    no_proxy: "127.0.0.1",
    npm_config_globalconfig: world.write("npmrc", ""),
  });
  world.write(
    "home/.npmrc",
    `registry=${npm}\n${npm.slice("http:".length)}:_authToken=${token}\naudit=false\nfund=false\nupdate-notifier=false\n`,
  );
  world.write(
    "home/.cargo/config.toml",
    `[registry]\ndefault = "local"\n[registries.local]\nindex = "sparse+${cargo}"\n`,
  );
  world.write("home/.cargo/credentials.toml", `[registries.local]\ntoken = "${REGISTRY_TOKEN}"\n`);
}
