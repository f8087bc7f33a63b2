import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PATH } from "../git.ts";

/** A certificate for 127.0.0.1 that nobody trusts unless told to. It needs openssl. Use it with `using`. */
export function makeCertificate() {
  const folder = mkdtempSync(join(tmpdir(), "releasy-tls-"));
  const [key, cert] = [join(folder, "key.pem"), join(folder, "cert.pem")];
  const request =
    "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=stand-in -addext subjectAltName=IP:127.0.0.1,DNS:localhost";
  const made = Bun.spawnSync(["openssl", ...request.split(" "), "-keyout", key, "-out", cert], {
    env: { PATH, HOME: folder },
  });
  if (made.exitCode) throw new Error(String(made.stderr));
  return { key, cert, [Symbol.dispose]: () => rmSync(folder, { recursive: true }) };
}

/**
 * An Enterprise Server on loopback, in front of a stand-in: git over HTTPS, which asks for a token, and the API. Make
 * the world with its `host`, and then `serve` it. `logins` has who each git request came from.
 */
export class HttpsServer {
  logins = [];
  headers = [];
  /** For how many requests git's side does not know a token yet. */
  lag = 0;
  #seen = new Map();
  #certificate = makeCertificate();
  #server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    idleTimeout: 0,
    tls: { key: readFileSync(this.#certificate.key), cert: readFileSync(this.#certificate.cert) },
    fetch: (request) => this.#answer(request),
  });
  host = `127.0.0.1:${this.#server.port}`;
  cert = this.#certificate.cert;

  serve(world) {
    this.hub = world.hub;
    world.write(
      "home/.gitconfig",
      `${world.read("home/.gitconfig").replace(/\[url [^[]*/, "")}[http]\nsslCAInfo = ${this.cert}\n`,
    );
    world.env.GIT_ALLOW_PROTOCOL = "https";
    return world;
  }

  async #answer(request) {
    const { pathname, search } = new URL(request.url);
    const body = Buffer.from(await request.arrayBuffer());
    const { method, headers } = request;
    if (pathname.startsWith("/api/"))
      return fetch(this.hub.url + pathname + search, {
        method,
        headers,
        body: body.length ? body : undefined,
        redirect: "manual",
      });

    const token = atob(headers.get("authorization")?.replace(/^basic /i, "") ?? "").split(":")[1];
    const user = this.hub.tokens.get(token);
    if (!user)
      return new Response("Invalid username or token.", {
        status: 401,
        headers: { "www-authenticate": 'Basic realm="GitHub"', "content-type": "text/plain" },
      });
    this.#seen.set(token, (this.#seen.get(token) ?? 0) + 1);
    if (this.#seen.get(token) <= this.lag)
      return new Response("Repository not found.", { status: 404, headers: { "content-type": "text/plain" } });
    this.logins.push(user.login);
    this.headers.push(headers);

    const env = {
      ...{
        PATH,
        HOME: this.hub.root,
        GIT_CONFIG_NOSYSTEM: "1",
        GIT_PROJECT_ROOT: this.hub.root,
        GIT_HTTP_EXPORT_ALL: "1",
      },
      ...{ REMOTE_USER: user.login, REQUEST_METHOD: method, PATH_INFO: pathname, QUERY_STRING: search.slice(1) },
      CONTENT_TYPE: headers.get("content-type") ?? "",
      HTTP_CONTENT_ENCODING: headers.get("content-encoding") ?? "",
      GIT_PROTOCOL: headers.get("git-protocol") ?? "",
    };
    const output = Buffer.from(
      await Bun.spawn(["git", "http-backend"], { env, stdin: body, stderr: "ignore" }).stdout.bytes(),
    );
    const end = output.indexOf("\r\n\r\n");
    const { Status = "200", ...given } = Object.fromEntries(
      output
        .toString("latin1", 0, end)
        .split("\r\n")
        .map((line) => line.split(": ")),
    );
    return new Response(output.subarray(end + 4), { status: Number.parseInt(Status, 10), headers: given });
  }

  async [Symbol.asyncDispose]() {
    await this.#server.stop(true);
    this.#certificate[Symbol.dispose]();
  }
}
