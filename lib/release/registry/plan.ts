// Compares a branch's version tags with the registries, and puts the versions that they lack in order.
import { compare, gt, major, minor, satisfies, valid } from "semver";
import type { Sha } from "../../git/repo.ts";
import { type ErrorCode, fail, required, rethrowUnless } from "../../system/errors.ts";
import { inParts } from "../../system/lists.ts";
import { progress, warn } from "../../system/output/output.ts";
import { Files } from "../packages/files.ts";
import { asNpmRange } from "../packages/manifests/cargo.ts";
import type { Link, Manifest } from "../packages/manifests/manifest.ts";
import { namesakesAmong, readManifests } from "../packages/manifests/workspaces.ts";
import { type Packages, type ReleaseBranch, splitAtVersion } from "../packages/package.ts";
import type { VersionTag } from "../packages/tags.ts";
import { isBundled } from "./npm-tarball.ts";
import type { Listing, Registry } from "./registry.ts";
import type { Registries, Target } from "./targets.ts";

/**
 * One version of a target. A pending one has its `manifest` as the tag has it, with its `links` to other members, and
 * `needs` the pending versions of those.
 */
export type Release = {
  target: Target;
  registry: Registry;
  version: string;
  tag: VersionTag;
  status: "published" | "pending" | "skipped" | "yanked" | "failed";
  detail?: string;
  remedy?: string;
  distTag?: string;
  /** This command has published it. */
  isNew?: boolean;
  manifest?: Manifest;
  links: Link[];
  /** All members that it requires, directly or not, each after those that it requires itself. */
  members?: Manifest[];
  needs: Release[];
};

type AtTag = { files: Files; manifests: Manifest[]; links: Link[] };

export const nameOf = ({ target, version }: Release): string => `${target.name}@${version}`;

/** Records a failure of `work` that is of one of these kinds as the release's own. */
export async function attempt(
  release: Release,
  work: () => Promise<unknown>,
  kinds: ErrorCode[] = ["registry", "refused", "git", "config"],
): Promise<void> {
  await work().catch((error: unknown) => {
    const { message, remedy } = rethrowUnless(error, ...kinds);
    Object.assign(release, { status: "failed", detail: message, remedy });
  });
}

/** By target, oldest first. */
export async function compareWithRegistries(
  branch: ReleaseBranch,
  packages: Packages,
  targets: Target[],
  registries: Registries,
): Promise<Release[]> {
  progress("Asking the registry");
  const listed = await inParts(targets, 1, async ([one]) => {
    const target = required(one);
    const registry = await registries.of(target.manifest);
    await registry.checkAddress(target.manifest, packages.files);
    return [byListing(branch, packages, target, registry, await registries.list(registry, target.name))];
  });

  const read = new Map<Sha, Promise<AtTag>>();
  const readAt = async (commit: Sha): Promise<AtTag> => {
    const files = await Files.at(branch.repo, commit);
    const manifests = await readManifests(files, [".", ...packages.manifests.map(({ workspace }) => workspace)]);
    return {
      files,
      manifests,
      links: namesakesAmong(manifests).filter(
        ({ from, to }) => from.workspace === to.workspace || from.kind.name === "cargo",
      ),
    };
  };
  for (const own of listed) {
    for (const [index, release] of own.entries()) {
      if (release.status !== "pending") continue;
      const { commit } = release.tag;
      const isPast =
        own.slice(index).some(({ status }) => status === "published") &&
        !release.target.named.includes(release.version);
      const check = async (): Promise<void> =>
        checkAtTag(release, await read.getOrInsertComputed(commit, readAt), isPast);
      await attempt(release, check, ["refused", "config"]);
    }
  }
  const releases = listed.flat();
  for (const release of releases) await attempt(release, () => findNeeds(release, releases, registries), ["refused"]);
  return releases;
}

function byListing(
  { settings, base }: ReleaseBranch,
  { whole }: Packages,
  target: Target,
  registry: Registry,
  listing: Listing,
): Release[] {
  const { name, pkg, named, isNarrowed } = target;
  const onBranch = pkg.tags.filter((tag) => tag.onBranch);
  const tags = onBranch
    .filter(({ version }) => valid(version))
    .sort((one, other) => compare(one.version, other.version));
  for (const tag of onBranch)
    if (!tags.includes(tag)) warn(`the tag ${tag.name} is left out: a registry takes only SemVer`);
  const untagged = named.find((version) => !tags.some((tag) => tag.version === version));
  if (untagged !== undefined)
    fail("not_found", `origin has no tag ${pkg.versions.tagOf(untagged)} on ${base}`, {
      remedy: "`releasy publish` lists the versions.",
    });
  const skipped = settings.skip_versions
    .map(splitAtVersion)
    .flatMap((one) => (one.version ? ([name, pkg.name].includes(one.name) ? one.version : []) : whole ? one.name : []));

  return (isNarrowed ? tags.filter(({ version }) => named.includes(version)) : tags).map((tag): Release => {
    const { version } = tag;
    const release = { target, registry, version, tag, links: [], needs: [] };
    const known = listing.versions.get(required(valid(version)));
    if (known) return { ...release, status: known };
    if (skipped.includes(version) && named.includes(version))
      fail("refused", `${name}@${version} is in release.skip_versions`, { remedy: "Take it out there first." });
    if (skipped.includes(version)) return { ...release, status: "skipped", detail: "it is in release.skip_versions" };
    const later = [...listing.versions.keys()].filter(
      (other) =>
        valid(other) && major(other) === major(version) && minor(other) === minor(version) && gt(other, version),
    );
    if (later.length === 0 || named.includes(version)) return { ...release, status: "pending" };
    return {
      ...release,
      status: "skipped",
      detail: `the registry has ${later.sort(compare).at(-1)}; to publish this too, name it as ${name}@${version}`,
    };
  });
}

/** With `isPast`, a later tag of the branch is published, so a tag that never was a version of the package is no failure. */
async function checkAtTag(release: Release, { files, manifests, links }: AtTag, isPast: boolean): Promise<void> {
  const { target, tag, version, registry } = release;
  const manifest = manifests.find(({ kind, name }) => kind === target.manifest.kind && name === target.name);
  const skip = (detail: string): void => {
    if (target.named.includes(version)) fail("refused", detail);
    Object.assign(release, { status: "skipped", detail });
  };
  if (!manifest) return skip(`the tag has no package called ${target.name}`);
  if (manifest.private) return skip("it is private at this tag");
  if (manifest.version !== version) {
    const detail = `the tag ${tag.name} has the version ${manifest.version} in ${manifest.versionFile?.path ?? manifest.path}`;
    return isPast
      ? skip(detail)
      : fail("refused", detail, { remedy: `To go on without it, put ${nameOf(release)} into release.skip_versions.` });
  }
  await registry.checkAddress(manifest, files);
  registry.checkManifest(manifest);
  // Cargo wants the registry to have a dev dependency too, if that names a version.
  const isNeeded = ({ requirement: { dev, range, name } }: Link): boolean =>
    manifest.kind.name === "cargo" ? !!range : !dev && !isBundled(manifest.document, name);
  const isOwn = ({ from, to, requirement }: Link): boolean =>
    from === manifest && to !== manifest && requirement.keys[0] !== "workspace";
  const members = new Set<Manifest>();
  const visit = (one: Manifest, trail: Manifest[]): void => {
    if (members.has(one) || trail.includes(one)) return;
    for (const link of links)
      if (link.from === one && !link.requirement.dev && one.kind.isLinked(link)) visit(link.to, [...trail, one]);
    if (one !== manifest) members.add(one);
  };
  visit(manifest, []);
  Object.assign(release, {
    manifest,
    members: [...members],
    links: links.filter((link) => isOwn(link) && isNeeded(link)),
  });
}

/** Each member that it requires must be in the registry, or on its way there. */
async function findNeeds(release: Release, all: Release[], registries: Registries): Promise<void> {
  for (const link of release.links) {
    const { to, requirement } = link;
    const range = to.kind.name === "cargo" ? asNpmRange(requirement.range ?? "*") : requirement.range;
    const fits = (version: string): boolean => !range || satisfies(version, range);
    const own = all.filter(
      ({ target, status }) =>
        target.name === to.name && target.manifest.kind === to.kind && (status === "pending" || status === "failed"),
    );
    const same = own.find(({ version }) => version === to.version && fits(version));
    if (same) {
      release.needs.push(same);
      continue;
    }
    if (to.private && to.kind.isLinked(link)) fail("refused", `it requires ${to.name}, which is private`);
    const { versions } = await registries.list(await registries.of(to), required(to.name));
    if ([...versions].some(([version, status]) => status === "published" && fits(version))) continue;
    const remedy = fits(to.version ?? "")
      ? `Publish ${to.name}@${to.version} first.`
      : `Correct that in a new version, and put ${nameOf(release)} into release.skip_versions.`;
    release.needs.push(
      own.find(({ version }) => fits(version)) ??
        fail("refused", `it requires ${to.name} ${requirement.range ?? "*"}, which the registry lacks`, { remedy }),
    );
  }
}

/** The pending and failed ones: oldest first within a target, and each after what it needs. Of a cycle, one must be first. */
export function inOrder(releases: Release[]): Release[] {
  const open = releases.filter(({ status }) => status === "pending" || status === "failed");
  const queues = [...Map.groupBy(open, ({ target }) => target).values()];
  const ordered = new Set<Release>();
  const queueOf = (release: Release): Release[] => required(queues.find((queue) => queue.includes(release)));
  while (ordered.size < open.length) {
    const seen = new Set<Release[]>();
    let queue = required(queues.find((one) => one.length));
    for (; !seen.has(queue); ) {
      seen.add(queue);
      const need = queue[0]?.needs.find((one) => !ordered.has(one));
      if (need) queue = queueOf(need);
    }
    ordered.add(required(queue.shift()));
  }
  return [...ordered];
}
