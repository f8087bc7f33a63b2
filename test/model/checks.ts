// What must hold after a pass, checked against git and the PRs, and never against the state file.
import { expect } from "bun:test";
import { BASE } from "../support/world.ts";
import { isWithdrawn } from "./life.ts";

const statusesOf = ({ json }) => Object.fromEntries(json.units.map(({ id, status }) => [id, status]));

function written({ origin, world }) {
  return { requests: world.hub.writes.length, refs: origin.git("for-each-ref", "refs/heads", "refs/releasy") };
}

/** Runs a pass and checks it. The second pass goes without its state if `forget` is set. */
export async function checkedPass(life, { forget = false, refresh = false } = {}) {
  if (refresh) expect((await life.releasy("refresh", "--merge-target", "--json")).json.error).toBeUndefined();
  const pass = await life.releasy(...life.way.pass, "--json");
  life.story.push(
    `${refresh ? "refresh, " : ""}pass: ${JSON.stringify(pass.json.units?.map(({ id, outcome, status }) => `${id} ${outcome} ${status}`))} ${pass.json.warnings.join(" | ")}`,
  );
  expect(pass.json.error).toBeUndefined();
  checkSources(life, pass);
  checkPorts(life, pass);

  for (const { port, sha } of life.handCommits) {
    const tip = life.origin.tip(`refs/heads/${port.head}`) ?? port.headSha;
    expect(life.origin.git("merge-base", sha, tip), `a person's commit on #${port.number} is kept`).toBe(sha);
  }

  const before = written(life);
  if (forget) life.way.deleteState();
  const again = await life.releasy(...life.way.pass, "--json");
  const which = forget ? "a pass without the state" : "a second pass";
  expect(written(life), `${which} writes nothing:\n${again.stderr}`).toEqual(before);
  // The unit of a PR that the first pass has closed is over, and is listed no more.
  expect(statusesOf(pass), `${which} finds the same`).toMatchObject(statusesOf(again));
  expect(again.code, `${which} exits alike`).toBe(pass.code);
  return pass;
}

/** The files of the source that stay once all that is wanted has landed. */
function lastingFiles(source) {
  return Object.entries(source.files).filter(([path]) => !(source.undoneBy && path === source.name));
}

function holds(life, revision, source) {
  return lastingFiles(source).every(([path, text]) => life.origin.file(revision, path) === (text ?? undefined));
}

function wasBackedOut(life, source) {
  return life.origin.ports.some(
    (port) => port.revert && life.baseHas(port.revert.landed[0]) && life.sourcesOf(port).includes(source),
  );
}

/** A reason, known to the model, why a source may be named to the user instead of being ported. */
function excuseOf(life, source) {
  const ports = life.origin.ports.filter((port) => life.sourcesOf(port).includes(source));
  const group = life.way.groupOf(source);
  const own = (one) =>
    one.clashes ||
    one.skipped ||
    wasBackedOut(life, one) ||
    life.origin.ports.some(
      (port) =>
        life.sourcesOf(port).includes(one) &&
        (port.closedByHand || life.handCommits.some((made) => made.port === port)),
    );
  // A group stops at its first conflict, and is closed as a whole.
  const fellows = [...(group?.members ?? []), ...ports.flatMap((port) => life.sourcesOf(port))];
  return (
    life.way.waitsForMerge(source) ||
    own(source) ||
    fellows.some(own) ||
    [source, ...fellows].some(({ target }) => target && (own(target) || target.wasGrouped))
  );
}

/** Whether the output says, of the source or of a PR for it, why it is not simply on its way. */
function isNamed(life, { json }, source) {
  const { number, url } = source.pull;
  const group = life.way.groupOf(source);
  const units = json.units.filter(({ id, sources }) => sources.includes(url) || id === group?.id);
  const mention = new RegExp(`(#|pr-|pull/)${number}\\b`);
  const explained = units.some(({ status, detail }) => status === "skipped" || (detail && status !== "merged"));
  return explained || json.warnings.some((text) => mention.test(text));
}

function checkSources(life, pass) {
  const ports = life
    .openPorts()
    .map((port) => ({ port, files: life.filesOf(port), merged: life.origin.mergedTree(BASE, port.headSha) }));
  for (const source of life.sources.filter((one) => one.selected && !isWithdrawn(one))) {
    const label = `#${source.pull.number}`;
    const inBase = holds(life, BASE, source);
    // A second port of a source may have only its deletion, if the file has reached the base after the first.
    const own = [
      ...source.all,
      ...(source.target ? Object.keys(source.files).filter((path) => life.origin.file(BASE, path)) : []),
    ];
    const touching = ports.filter(
      ({ port, files }) => life.sourcesOf(port).includes(source) && files.some((path) => own.includes(path)),
    );
    const whole = touching.filter(({ merged }) => merged && holds(life, merged, source));
    if (touching.length > 1)
      expect(isNamed(life, pass, source) && excuseOf(life, source), `${label} is in one open port`).toBeTruthy();
    if (inBase || whole.length > 0) continue;
    expect(isNamed(life, pass, source), `${label} is in the base, in an open port, or named`).toBe(true);
    // It may wait for a port that is open; whether it then arrives is checked at the end.
    expect(excuseOf(life, source) || ports.length > 0, `${label} has a reason not to be ported`).toBeTruthy();
  }
}

function checkPorts(life, { json }) {
  for (const port of life.openPorts()) {
    const claimed = life.sourcesOf(port);
    const isWanted = (source) =>
      life.way.isInsistedOn(source) ||
      source.revertedBy?.selected ||
      !(isWithdrawn(source) || life.way.waitsForMerge(source));
    const allowed = claimed.filter(isWanted).flatMap((source) => [...source.all, ...Object.keys(source.files)]);
    const surplus = life.filesOf(port).filter((path) => !allowed.includes(path) && !path.startsWith("hand"));
    const named = json.warnings.some((text) => new RegExp(`${port.url}\\b`).test(text));
    if (surplus.length && !claimed.some(({ skipped }) => skipped)) {
      expect(named, `#${port.number} has only what is wanted, or is named; it has ${surplus}`).toBe(true);
    }
  }
}

async function checkStatus(life, pass) {
  const shown = statusesOf(await life.releasy("status", "--all", "--json"));
  for (const { id, status } of pass.json.units.filter(({ status }) => status))
    expect(shown[id], `status shows ${id} as the pass did`).toBe(status);
}

/** Merges every port that can be merged until none is left. Then the base has what main has of each source. */
export async function drain(life) {
  for (let round = 0; round < 12; round++) {
    const { json } = await checkedPass(life);
    if (round === 0) await checkStatus(life, { json });
    const isFine = (port) =>
      json.units.some(({ pr_url, status, detail }) => pr_url === port.url && status === "needs_review" && !detail);
    const merged = life
      .openPorts()
      .filter(isFine)
      .map((port) => life.mergePort(port, round % 2 ? "merge" : "squash", true));
    life.story.push(`merge ${merged.filter(Boolean).join(", ") || "nothing"}`);
    if (!merged.some(Boolean)) break;
  }
  for (const source of life.sources.filter((one) => one.selected && !isWithdrawn(one) && !excuseOf(life, one))) {
    expect(holds(life, BASE, source), `#${source.pull.number} has arrived in the end`).toBe(true);
  }
  for (const source of life.sources.filter(({ selected }) => !selected)) {
    expect(
      [...source.all].filter((path) => life.origin.file(BASE, path)),
      `#${source.pull.number} stays out`,
    ).toEqual([]);
  }
}
