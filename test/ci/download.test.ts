import { afterAll, expect, test } from "bun:test";
import { download as downloadFrom } from "../../lib/ci/read/download.ts";
import { isPrivateAddress } from "../../lib/ci/read/private-address.ts";

const LIMITS = { megabytes: 1, seconds: 30 };
const packed = (body, headers) => new Response(Bun.gzipSync(body), { headers });
const stream = (pull) => new Response(new ReadableStream({ pull }));
const routes = {
  "/declared": () => packed("report", { "content-encoding": "gzip" }),
  "/undeclared": () => packed("report"),
  "/moved": () => Response.redirect("/declared", 302),
  "/headers": ({ headers }) => Response.json([...headers.keys()]),
  "/expired": () => new Response("", { status: 403 }),
  "/broken": () => new Response("", { status: 500 }),
  "/damaged": () => new Response(Bun.gzipSync("report".repeat(100)).slice(0, 20)),
  "/large": () => new Response(Buffer.alloc(2 ** 20 + 1)),
  "/expands": () => packed(Buffer.alloc(2 ** 20 + 1), { "content-encoding": "gzip" }),
  "/loop": () => Response.redirect("/loop", 302),
  "/onward": ({ url }) => Response.redirect(new URL(url).searchParams.get("to"), 302),
  "/to-file": () => Response.redirect(import.meta.url, 302),
  "/drips": () =>
    stream(async (body) => {
      body.enqueue(Buffer.from("x"));
      await Bun.sleep(50);
    }),
};
const server = Bun.serve({ hostname: "127.0.0.1", port: 0, routes });
const at = (path) => `http://127.0.0.1:${server.port}${path}`;
const download = (url, limits) => downloadFrom(url, [at("/")], limits);
afterAll(() => server.stop(true));

test.each(["/declared", "/undeclared", "/moved"])("reads %s", async (path) => {
  expect(await download(at(path), LIMITS)).toBe("report");
});

test("sends no credentials, not even those in the URL", async () => {
  const sent = JSON.parse(await download(at("/headers").replace("//", "//user:secret@"), LIMITS));
  expect(sent).toContain("host");
  expect(sent).not.toContain("authorization");
});

test.each([
  ["/expired", "not uploaded, or has expired"],
  ["/broken", "answered 500"],
  ["/damaged", "damaged"],
  ["/large", "larger than 1 MB"],
  ["/expands", "larger than 1 MB"],
  ["/loop", "redirects more than 5 times"],
  ["/to-file", "not an http(s) URL"],
])("refuses %s", async (path, reason) => {
  await expect(download(at(path), LIMITS)).rejects.toThrow(reason);
});

test("reads no local file", async () => {
  await expect(download(import.meta.url, LIMITS)).rejects.toThrow("not an http(s) URL");
});

test("gives up on a body that never ends", async () => {
  await expect(download(at("/drips"), { ...LIMITS, seconds: 0.3 })).rejects.toThrow("within 0.3 s");
});

test("asks a private server only if it is trusted, also after a redirect and by its name", async () => {
  let asked = 0;
  await using other = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response(`asked ${++asked}`) });
  for (const url of [other.url.href, at(`/onward?to=${other.url}`), `http://localhost:${other.port}/`])
    await expect(download(url, LIMITS)).rejects.toThrow(
      "a private address that analyze_fails.report_origins does not list",
    );
  expect(await downloadFrom(at(`/onward?to=${other.url}`), [at("/"), other.url.href], LIMITS)).toBe("asked 1");
});

test("tells private addresses from public ones", () => {
  const own =
    "127.0.0.1 0.0.0.0 10.1.2.3 172.31.0.1 192.168.0.1 169.254.0.9 100.64.0.1 ::1 :: fd00::1 fe80::1 ::ffff:7f00:1".split(
      " ",
    );
  const others = "203.0.113.5 172.32.0.1 2001:db8::1 ::ffff:cb00:7105".split(" ");
  expect([...own, ...others].filter(isPrivateAddress)).toEqual(own);
});
