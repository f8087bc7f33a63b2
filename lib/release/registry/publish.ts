// Packs and publishes the pending versions, one after another.
import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { valid } from "semver";
import { copyOfTag } from "../../git/copy.ts";
import { untrustedVariables } from "../../project/environment.ts";
import { fail, required, rethrowUnless } from "../../system/errors.ts";
import { reachable, unique } from "../../system/lists.ts";
import { note, progress, warn } from "../../system/output/output.ts";
import { countDone } from "../../system/output/tally.ts";
import type { ReleaseBranch } from "../packages/package.ts";
import { attempt, nameOf, type Release } from "./plan.ts";
import { type Listing, runProgram, waitFor, withBackOff } from "./registry.ts";
import type { Registries } from "./targets.ts";

/** About ten minutes in all. */
const WAITS_IN_SECONDS = [1, 2, 4, 8, ...Array<number>(39).fill(15)];
/** A killed run may have sent it, and the registry not show it yet. */
const IS_THERE = /EPUBLISHCONFLICT|\bE409\b|cannot publish over|already (exists|uploaded|present)/i;

type Upload = (distTag?: string) => Promise<void>;

/** Packs in a clean copy of the tag. Versions that follow each other at one commit share that copy. */
export class Packer {
  #copy?: { commit: string; root: string };

  /** `build` is the shell command that --build gives. */
  constructor(
    private readonly branch: ReleaseBranch,
    private readonly scratch: string,
    private readonly build?: string,
  ) {}

  async pack(release: Release): Promise<Upload> {
    progress(`Packing ${nameOf(release)}`);
    const root = await this.#copyOf(release);
    const lacking = [...reachable(release.needs, ({ needs }) => needs)].filter(
      (one) => one !== release && one.status !== "published",
    );
    const members = release.members ?? [];
    const unpublished = unique([...members, ...release.links.map(({ to }) => to)]).filter(({ name }) =>
      lacking.some(({ target }) => target.name === name),
    );
    return release.registry.pack({ root, manifest: required(release.manifest), members, unpublished });
  }

  async #copyOf({ tag }: Release): Promise<string> {
    if (this.#copy?.commit === tag.commit) return this.#copy.root;
    if (this.#copy) rmSync(this.#copy.root, { recursive: true, force: true });
    this.#copy = undefined;
    const root = mkdtempSync(join(this.scratch, "tag-"));
    await copyOfTag(this.branch.repo, tag, this.branch.config.origin.remote, root);
    if (this.build) await runProgram(["sh", "-c", this.build], root, untrustedVariables());
    this.#copy = { commit: tag.commit, root };
    return root;
  }
}

/** Does `work` for each pending version. One that fails stops its dependants and its package's later versions. */
export async function forEachInTurn(
  ordered: Release[],
  work: (release: Release, count: string) => Promise<void>,
): Promise<void> {
  const stoppedBy = new Map<Release, Release>();
  for (const [index, release] of ordered.entries()) {
    const before = [...ordered.slice(0, index).filter(({ target }) => target === release.target), ...release.needs];
    const cause = before.map((one) => (one.status === "failed" ? one : stoppedBy.get(one))).find(Boolean);
    if (release.status !== "pending") continue;
    if (cause)
      stoppedBy.set(Object.assign(release, { detail: `it waits for ${nameOf(cause)}, which has failed` }), cause);
    else await attempt(release, () => work(release, `${index + 1}/${ordered.length}`));
  }
}

/** Gives the release its dist-tag, and makes the remembered listing what it would be afterwards. */
export async function forecast(release: Release, registries: Registries): Promise<void> {
  const { registry, target, version } = release;
  const listing = await registries.list(registry, target.name);
  release.distTag = registry.distTag?.(required(release.manifest), version, listing);
  listing.versions.set(version, "published");
  if (release.distTag) listing.distTags[release.distTag] = version;
}

export async function publishOne(
  release: Release,
  count: string,
  registries: Registries,
  packer: Packer,
): Promise<void> {
  const { registry, target, version } = release;
  const list = (): Promise<Listing> => registries.list(registry, target.name, { anew: true });
  const has = ({ versions }: Listing): boolean => versions.has(required(valid(version)));
  // Only in a cycle is one that it needs still pending. If that cannot be packed, this one would be of no use.
  for (const need of release.needs.filter(({ status }) => status === "pending")) {
    await attempt(need, () => packer.pack(need));
    if (need.status === "failed") fail("refused", `it requires ${nameOf(need)}, which has failed`);
  }
  const upload = await packer.pack(release);
  // Packing can take long, and meanwhile another branch may have published a higher version.
  const before = await list();
  let complaint: string | undefined;
  if (!has(before)) {
    progress(`Publishing ${nameOf(release)} (${count})`);
    release.distTag = registry.distTag?.(required(release.manifest), version, before);
    release.isNew = await withBackOff(() => upload(release.distTag)).then(
      () => true,
      async (error: unknown) => {
        complaint = rethrowUnless(error, "registry").message;
        if (IS_THERE.test(complaint)) return false;
        // The answer may have been lost.
        if (has(await list())) return true;
        throw error;
      },
    );
  }

  if (release.isNew) countDone("Versions published", nameOf(release));
  let after = has(before) ? before : await list();
  for (const seconds of WAITS_IN_SECONDS) {
    if (has(after)) break;
    progress(`Waiting for the registry to show ${nameOf(release)}`);
    await waitFor(seconds);
    after = await list();
  }
  if (!has(after))
    fail("registry", complaint ?? "the registry has taken it, but does not show it yet", {
      remedy: "Run the command again later.",
    });
  release.status = "published";
  note(release.isNew ? `Published ${nameOf(release)}` : `${nameOf(release)} was published already`);
  const { latest } = before.distTags;
  if (latest && release.distTag !== "latest" && after.distTags.latest === version && !has(before))
    warn(
      `the registry has moved latest to ${nameOf(release)} by itself; \`npm dist-tag add ${target.name}@${latest} latest\` moves it back`,
    );
}
