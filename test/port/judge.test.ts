// The tables in docs/standing.md.
import { expect, test } from "bun:test";
import { judge } from "../../lib/port/standing/judge.ts";

const REVERT = { commit: "r", partly: false };
const tried = (result, files = ["file"]) => ({ result, files });

function frozen(value) {
  if (typeof value === "object" && value && !Object.isFrozen(value))
    Object.values(Object.freeze(value)).forEach(frozen);
  return value;
}

const [A, B, C] = ["#1", "#2", "#3"].map((name) => ({ name, commits: ["a", "b"], pr: { state: "merged" } }));
const NONE = {
  wanted: true,
  requested: false,
  unapproved: false,
  landings: [],
  open: [],
  reverters: [],
  takesBack: [],
};

/** Judges #1, #2 and so on, from evidence that throws if anything changes it. */
const judged = (...all) => judge(frozen(all.map((one, index) => ({ ...NONE, source: [A, B, C][index], ...one }))));

const ALL = ["a", "b"];
const landing = (more) => ({ commit: "c", commits: ALL, by: "us", ...more });
const open = (ours, more) => ({ commits: ALL, port: { ours }, ...more });
const gap = (id, kind = "left out") => ({ id, kind, file: "file" });
const compared = (gaps, more) => ({ landings: [landing()], content: { gaps, brought: true, kept: true, ...more } });
const LACKING = compared([gap("x")]);
const UNDONE = compared([gap("x", "undone")], { undoneBy: "u", undoers: { x: "u" } });
const OLD = { commits: [], olderHead: "old" };

test.each([
  ["nothing", {}, "missing"],
  ["a clean pick", { trial: tried("clean") }, "missing"],
  ["a pick that conflicts", { trial: tried("conflict") }, "conflict"],
  ["a whole landing, before a skip and an open PR", { landings: [landing()], skip: {}, open: [open(true)] }, "landed"],
  [
    "two landings that make a whole",
    { landings: [landing({ commits: ["a"] }), landing({ commits: ["b"] })] },
    "landed",
  ],
  ["half a landing", { landings: [landing({ commits: ["a"] })] }, "missing"],
  [
    "half a landing, and an open PR with the rest",
    { landings: [landing({ commits: ["a"] })], open: [open(true, { commits: ["b"] })] },
    "open",
  ],
  ["a landing of an older head", { landings: [landing(OLD)] }, "missing"],
  ["the same, with no approval for the new one", { landings: [landing(OLD)], unapproved: true }, "landed"],
  ["an empty pick", { trial: tried("empty"), closed: {}, revertAtSource: REVERT }, "landed"],
  ["a skip, before an open PR", { skip: {}, open: [open(true)] }, "skipped"],
  ["an open PR, before a revert", { open: [open(false)], landings: [landing({ revertedBy: "r" })] }, "open"],
  ["our PR of an older head", { open: [open(true, OLD)] }, "conflict"],
  ["the same, with no approval for the new one", { open: [open(true, OLD)], unapproved: true }, "open"],
  ["another's PR with half of it", { open: [open(false, { commits: ["a"] })] }, "missing"],
  [
    "a reverted landing, before a withdrawal",
    { landings: [landing({ revertedBy: "r" })], revertAtSource: REVERT },
    "reverted",
  ],
  ["a landing after the revert", { landings: [landing({ revertedBy: "r" }), landing()] }, "landed"],
  ["mark-reverted", { mark: {} }, "reverted"],
  ["a withdrawal, before a closed port", { revertAtSource: REVERT, closed: {} }, "withdrawn"],
  ["a withdrawal of what was asked for by name", { revertAtSource: REVERT, requested: true }, "missing"],
  ["a closed port, before a conflict", { closed: {}, trial: tried("conflict") }, "closed"],
  [
    "a landing whose idle lines have come to the base",
    { landings: [landing()], idleLines: ["x"], linesWithEffect: ["x"] },
    "missing",
  ],
  [
    "the same, where a second port would change other lines too",
    { landings: [landing()], idleLines: ["x"], linesWithEffect: ["x", "y"] },
    "landed",
  ],
  [
    "our PR whose idle lines have come to the base",
    { open: [open(true, { idleLines: ["x"] })], linesWithEffect: ["x"] },
    "conflict",
  ],
  ["a clean pick that landed sources cancel out", { trial: tried("clean"), isCancelledOut: true }, "landed"],
  ["a revert of only some commits at the source", { revertAtSource: { commit: "r", partly: true } }, "missing"],
  ["a landing that lacks a hunk", LACKING, "partial"],
  ["conflict markers", compared([gap("x", "markers")]), "partial"],
  ["a hunk that was undone", UNDONE, "partial"],
  ["every hunk undone", { ...UNDONE, content: { ...UNDONE.content, kept: false } }, "reverted"],
  ["a landing that brought nothing", compared([gap("x")], { brought: false, kept: false }), "missing"],
  ["a revert after which all is there again", { ...compared([]), landings: [landing({ revertedBy: "r" })] }, "landed"],
  ["a lacking hunk, and an open PR with it", { ...LACKING, open: [open(true)] }, "open"],
  ["a lacking hunk that someone asked for", { ...LACKING, rest: ["x"] }, "missing"],
  ["the same, after its port was closed", { ...LACKING, rest: ["x"], closed: {} }, "partial"],
  ["an accepted gap", { ...LACKING, acceptance: { gaps: ["x"] } }, "landed"],
  ["a gap beside the accepted one", { ...LACKING, acceptance: { gaps: ["y"] } }, "partial"],
  [
    "an accepted gap that was filled and lost",
    { ...UNDONE, acceptance: { gaps: ["x"] }, undoersSince: ["u"] },
    "partial",
  ],
  ["an acceptance of all", { acceptance: {}, trial: tried("conflict") }, "landed"],
  ["the same, and then a port of a part", { ...LACKING, acceptance: {} }, "landed"],
  ["the same, with conflict markers", { ...compared([gap("x", "markers")]), acceptance: {} }, "partial"],
])("the standing with %s", (_, evidence, kind) => {
  expect(judged(evidence)[0].standing.kind).toBe(kind);
});

const CLEAN = { trial: tried("clean") };
const EMPTY = { trial: tried("empty") };
const undoes = (earlier, isIdle) => ({ ...CLEAN, takesBack: [{ earlier, lines: ["x"], isIdle }] });

test.each([
  ["an empty pick waits for an earlier source in its file", [CLEAN, EMPTY], ["missing", "missing after #1"]],
  ["but not for one in another file", [{ trial: tried("clean", ["other"]) }, EMPTY], ["missing", "landed"]],
  ["nor for one that nothing wants", [{ ...CLEAN, wanted: false }, EMPTY], ["missing", "landed"]],
  ["nor for one that is skipped", [{ ...CLEAN, skip: {} }, EMPTY], ["skipped", "landed"]],
  ["unless its PR is still open", [{ ...CLEAN, skip: {}, open: [open(true)] }, EMPTY], ["skipped", "missing after #1"]],
  [
    "a pick with idle lines waits for the source that adds them",
    [CLEAN, undoes(A, true)],
    ["missing", "missing after #1"],
  ],
  ["a pick that finds its lines does not wait", [CLEAN, undoes(A, false)], ["missing", "missing"]],
  [
    "a pick that puts back what a waiting source removes waits for that one",
    [CLEAN, undoes(A, true), undoes(B, false)],
    ["missing", "missing after #1", "missing after #2"],
  ],
  [
    "a revert waits for the open port of what it reverts",
    [{ ...CLEAN, open: [open(true)], reverters: [B], revertAtSource: REVERT }, { trial: tried("conflict") }],
    ["open", "conflict after #1"],
  ],
  [
    "the revert of a source that is not ported is not ported either",
    [{ ...CLEAN, reverters: [B], revertAtSource: REVERT }, { trial: tried("conflict") }],
    ["withdrawn", "withdrawn"],
  ],
  [
    "of a source and its port to another branch, only the source is due",
    [CLEAN, { ...CLEAN, originals: [A] }],
    ["missing", "withdrawn"],
  ],
  [
    "a source has landed if its port to another branch has",
    [CLEAN, { originals: [A], landings: [landing()] }],
    ["landed", "landed"],
  ],
  ["and is open if that is", [CLEAN, { originals: [A], open: [open(true)] }], ["open", "open"]],
])("%s", (_, evidence, expected) => {
  const said = ({ standing, waitsFor }) => [standing.kind, ...waitsFor.map(({ name }) => name)].join(" after ");
  expect(judged(...evidence).map(said)).toEqual(expected);
});
