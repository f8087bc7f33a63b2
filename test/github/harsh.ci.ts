import { expect, test } from "bun:test";
import { Repo } from "../standalone/kit.ts";
import { Bot, pullWebhook } from "../support/bot.ts";
import { makeHarsh } from "../support/github/harsh.ts";
import { HttpsServer } from "../support/github/https.ts";
import { BASE, outcomes, World } from "../support/world.ts";
import { conflicting, fixCore, pass, portOf, statuses } from "../truth/kit.ts";

const NEW_TOKEN = "ghs_0123456789abcdefghijklmnop";

/** All that a user would find on GitHub, less what differs between any two runs. */
function onGitHub({ origin, hub }) {
  const plain = (text) =>
    text
      .replaceAll(hub.host, "HOST")
      .replace(/\b[0-9a-f]{7,40}\b/g, "SHA")
      .replace(/<!--.*?-->/g, "")
      .replace(/#issuecomment-\d+|- Warning: GitHub.s rate limit.*\n\n/g, "");
  return {
    branches: [...origin.branches().keys()].map((name) => [name, plain(origin.git("grep", "-e", "", name))]),
    tags: origin.git("tag"),
    pulls: origin.pulls.map(({ head, base, state, title, body, labels, draft }) => [
      head,
      base,
      state,
      title,
      plain(body),
      labels,
      draft,
    ]),
    comments: origin.comments.map(({ number, body }) => [number, plain(body)]).sort(),
    releases: origin.releases?.map(({ tag_name, body }) => [tag_name, plain(body)]),
  };
}

/** Plays the story on a kind GitHub and on a harsh one, over HTTPS, and expects the same end. Gives what the harsh one saw. */
async function inBothModes(Kind, story) {
  const endings = [];
  for (const harsh of [false, true]) {
    await using server = new HttpsServer();
    await using world = server.serve(new Kind({ host: server.host }));
    if (harsh) makeHarsh(world.hub);
    server.lag = harsh ? 2 : 0;
    world.env.RELEASY_GITHUB_TOKEN = NEW_TOKEN;
    const account = { login: "releasy[bot]", role: null };
    world.hub.tokens.set(NEW_TOKEN, Object.assign(account, { refusals: harsh ? 2 : 0 }));
    const said = await story(world);
    const { requests, gaveUp, harsh: mode } = world.hub;
    const troubles = { ...mode?.met, gaveUp, refused: requests.filter(({ status }) => status === 401).length };
    const split = /\b([6-9]|\d\d)\b/.test(world.read(`${world.origin.dir}/push-sizes`) ?? "");
    endings.push({ end: { said, ...onGitHub(world) }, troubles: { ...troubles, split } });
  }
  expect(endings[1].end).toEqual(endings[0].end);
  const met = Object.entries(endings[1].troubles).flatMap(([name, count]) => (count ? name : []));
  return { said: endings[1].end.said, met };
}

function justNow(pull) {
  const mergedAt = new Date(Date.now() - 20_000 + pull.number * 1000).toISOString().replace(/\.\d+/, "");
  return Object.assign(pull, { mergedAt, updatedAt: mergedAt });
}

const several = (name) =>
  [1, 2, 3].map((step) => ({ files: { [`${name}-${step}`]: name }, message: `Add ${name} ${step}` }));

test("port and audit", async () => {
  const { said, met } = await inBothModes(Repo, async (world) => {
    const labels = ["backport 1.0", "backport 2.0"];
    world.conflicting({ labels });
    for (const method of ["rebase", "squash", "merge"])
      justNow(world.merged({ labels, method, commits: several(method) }));
    for (let count = 0; count < 4; count++) world.merged({ labels });
    const first = await world.json("port", "--all");
    await world.releasy("resolve", 1, "1.0");
    fixCore(world);
    const fixed = await world.json("continue");
    const open = await world.standings();
    for (const port of world.origin.ports) world.dated(world.origin.merge(port, "squash"), 0.5);
    const last = await world.json("port", "--all");
    return {
      first: first.rows,
      fixed: fixed.rows,
      open,
      last: last.code,
      landed: await world.standings(),
      check: (await world.releasy("audit", "--check")).code,
    };
  });

  expect(Object.values(said.first).filter((outcome) => outcome === "ported")).toHaveLength(15);
  expect(said).toMatchObject({ fixed: { "pr-1 1.0": "published" }, last: 0, check: 0 });
  expect(met).toEqual(["lag", "limits", "forbidden", "gaveUp", "refused", "split"]);
});

test("run, refresh, project pull and cut", async () => {
  const { said, met } = await inBothModes(World, async (world) => {
    const { origin } = world;
    for (const method of ["rebase", "squash", "merge"])
      justNow(world.portable({ title: `fix: by ${method}`, method, commits: several(method) }));
    for (let count = 0; count < 4; count++) world.portable({ title: `feat: number ${count}` });
    conflicting(world);
    const run = outcomes(await pass(world));
    for (const id of ["pr-1", "pr-2"]) justNow(origin.merge(portOf(world, id), "rebase"));
    origin.commit(BASE, { "change-4.txt": "other\n" });
    const refresh = outcomes(await pass(world, "refresh", "--merge-target"));
    await world.releasy("project", "pull");
    const pulled = statuses(world);
    const proposed = await pass(world, "cut", "--execute");
    origin.merge(origin.pullFrom(`releasy/cut/${BASE}`), "squash");
    const published = await pass(world, "cut", "--execute");
    return {
      run,
      refresh,
      pulled,
      cut: [proposed, published].map(({ code, json }) => [code, json.stage, json.version]),
    };
  });

  expect(said).toMatchObject({
    run: { "pr-1": "ported", "pr-7": "ported", "pr-8": "conflict" },
    refresh: { "pr-3": "base_merged", "pr-4": "conflict" },
    cut: [
      [0, "propose", "0.0.1"],
      [0, "publish", "0.0.1"],
    ],
  });
  expect(met).toEqual(["lag", "limits", "forbidden", "gaveUp", "refused", "split"]);
});

test("the bot, which makes one token for all of its jobs", async () => {
  const { said, met } = await inBothModes(Repo, async (world) => {
    world.settings("labels: [backport]\n");
    const labels = ["backport 1.0", "backport 2.0"];
    const asked = justNow(world.merged({ method: "rebase", commits: several("asked") }));
    await using bot = await Bot.start(world, { RELEASY_BOT_PROJECTS: undefined, RELEASY_BOT_REPOS: "acme" });
    await bot.ask(asked, "/releasy port 1.0 2.0");
    const merged = [1, 2, 3].map(() => world.merged({ labels }));
    await bot.deliver(pullWebhook(merged[2]));
    await bot.until(() => merged.every((pull) => world.origin.commentsOn(pull).length));
    await bot.ask(asked, "/releasy audit");
    return { ports: world.openHeads.length, tokens: world.hub.issuedTokens.length };
  });

  expect(said).toEqual({ ports: 8, tokens: 1 });
  expect(met).toEqual(["lag", "limits", "forbidden", "gaveUp", "refused", "split"]);
});
