// Takes the `cherry picked from` lines out of real backports, and counts the adapted ones that `audit` still recognises:
// bun test/corpus/unnamed.ts <clone> <backports.tsv>
import { createHash } from "node:crypto";
import { deflateSync } from "node:zlib";
import { figure } from "../bench/kit.ts";
import { auditedHistory, show, tally } from "./audits.ts";

const history = auditedHistory();
await using world = history.world;
const { origin } = world;

// The release branches are written anew, so that no commit of theirs names its source.
const rewritten = new Map();
for (const sha of origin.git("rev-list", "--reverse", "--topo-order", ...history.releases, "^main").split("\n")) {
  const text = `${origin.git("cat-file", "commit", sha)}\n`
    .replace(/^gpgsig .*\n(?: .*\n)*/m, "")
    .replace(/^parent (\w+)$/gm, (_, parent) => `parent ${rewritten.get(parent) ?? parent}`)
    .replace(/^.*cherry picked from commit.*\n/gm, "");
  const object = Buffer.from(`commit ${Buffer.byteLength(text)}\0${text}`);
  const name = createHash("sha1").update(object).digest("hex");
  world.write(`${origin.dir}/objects/${name.slice(0, 2)}/${name.slice(2)}`, deflateSync(object));
  rewritten.set(sha, name);
}
const anew = (name) => rewritten.get(origin.tip(name)) ?? origin.tip(name);
for (const branch of history.releases) origin.branch(branch, anew(branch));

const adapted = history.rows.filter(({ result }) => result !== "same");
const isRecognised = ({ standing }) => ["landed", "partial", "reverted"].includes(standing);
const { found } = await history.audit(adapted);
const share = (100 * found.filter(isRecognised).length) / found.length;
console.log(`${found.length} adapted ports: ${tally(found)}`);
figure("recognised (%)", share.toFixed(1), ["at least 70", share >= 70]);

// A branch that has an earlier part of a split port does have a port of that source.
const hasEarlierPick = ({ source, onto }) =>
  origin.git("log", "--format=%H", `--grep=cherry picked from commit ${source}`, onto) !== "";
const cut = await history.auditAt(
  adapted.filter((row) => !hasEarlierPick(row)).map((row) => ({ ...row, at: anew(row.onto) })),
);
const wrong = cut.filter(isRecognised);
for (const row of wrong) show(`cut back, by ${row.commit}`, row);
console.log(`cut back: ${tally(cut)}`);
figure("recognised on a branch that is cut back", wrong.length, ["none", wrong.length === 0]);
