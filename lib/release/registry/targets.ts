// Tells which manifests of a branch go to a registry, and to which.
import { registerRegistrySecrets } from "../../project/environment.ts";
import { fail } from "../../system/errors.ts";
import { unique } from "../../system/lists.ts";
import { warn } from "../../system/output/output.ts";
import { listSome } from "../../system/text.ts";
import { warnOfOtherTags } from "../next/baseline.ts";
import type { Manifest } from "../packages/manifests/manifest.ts";
import { type Package, type Packages, type ReleaseBranch, splitAtVersion } from "../packages/package.ts";
import { registryOfCrate } from "./cargo.ts";
import { npmRegistries } from "./npm.ts";
import { type Listing, type Registry, withBackOff } from "./registry.ts";

/**
 * A manifest, and the package whose tags it has. In a repo with one version, a package can have many. `named` are the
 * versions that were asked for, and with `isNarrowed` no others are wanted.
 */
export type Target = { name: string; pkg: Package; manifest: Manifest; named: string[]; isNarrowed: boolean };

export type LeftOut = { package: string; reason: string };

/** `wanted` are the command's arguments: names, or `name@version`. */
export function targetsOf(
  { all, whole, manifests }: Packages,
  wanted: string[],
): { targets: Target[]; leftOut: LeftOut[] } {
  const asked = wanted.map(splitAtVersion);
  const candidates = all.flatMap((pkg) => {
    // A project need not list its files, so the members that have the last tag's version count too.
    const isInStep = ({ workspace, folder, version = "" }: Manifest): boolean =>
      whole &&
      workspace === "." &&
      ((folder === "." && pkg.written.length === 0) || pkg.versions.isSame(version, pkg.last?.version ?? ""));
    const own = manifests.filter((one) => one.name && (pkg.manifests.includes(one) || isInStep(one)));
    return (own.length ? own : [undefined]).map((manifest) => ({ name: manifest?.name ?? pkg.name, pkg, manifest }));
  });
  const isCalled = (name: string, one: (typeof candidates)[number]): boolean =>
    one.name === name || (one.pkg.name === name && !candidates.some((other) => other.name === name));
  for (const { name } of asked) {
    if (!candidates.some((one) => isCalled(name, one)))
      fail("usage", `there is no package ${name}`, {
        remedy: `The packages are ${listSome(
          candidates.map((one) => one.name),
          20,
        )}.`,
      });
  }

  const found = { targets: [] as Target[], leftOut: [] as LeftOut[] };
  for (const one of candidates) {
    const { name, pkg, manifest } = one;
    const own = asked.filter((word) => isCalled(word.name, one));
    if (asked.length && own.length === 0) continue;
    const reason =
      !manifest || manifest.kind.name === "python"
        ? "it is neither an npm package nor a crate"
        : manifest.private && "it is private";
    if (reason && asked.length) fail("refused", `${name} cannot be published: ${reason}`);
    if (reason) found.leftOut.push({ package: name, reason });
    else if (manifest)
      found.targets.push({
        name,
        pkg,
        manifest,
        named: own.flatMap(({ version }) => version ?? []),
        isNarrowed: own.length > 0 && own.every(({ version }) => version),
      });
  }
  return found;
}

/** A version that has no tag is in no list, and so would seem to need nothing. */
export function warnOfUntagged(branch: ReleaseBranch, { whole }: Packages, targets: Target[]): void {
  for (const pkg of unique(targets.map((one) => one.pkg))) warnOfOtherTags(branch, pkg, whole);
  const untagged = targets.filter(
    ({ pkg: { versions, last }, manifest: { version = "" } }) =>
      versions.isValid(version) && versions.isHigher(version, last?.version ?? versions.none),
  );
  if (untagged.length)
    warn(
      `${branch.base} has no tag for ${listSome(untagged.map(({ name, manifest }) => `${name} ${manifest.version}`))}, and only tags are published; \`releasy cut\` says how to get them`,
    );
}

/** Finds each manifest's registry, and remembers what it has listed. */
export class Registries {
  #npm?: ReturnType<typeof npmRegistries>;
  readonly #listings = new Map<string, Promise<Listing>>();

  /** `chosen` is what --registry gives: a URL for npm, or a name for Cargo. */
  constructor(
    private readonly scratch: string,
    private readonly chosen?: string,
  ) {
    registerRegistrySecrets();
  }

  async of(manifest: Manifest): Promise<Registry> {
    const isNpm = manifest.kind.name === "npm";
    if (this.chosen && isNpm !== this.chosen.includes("://"))
      fail(
        "usage",
        `--registry: ${manifest.name} needs ${isNpm ? "the URL of an npm registry" : "the name of a Cargo registry"}`,
        { remedy: "Name the packages that it is for." },
      );
    if (!isNpm) return registryOfCrate(manifest, this.scratch, this.chosen);
    this.#npm ??= npmRegistries(this.scratch, this.chosen);
    return (await this.#npm)(manifest);
  }

  list(registry: Registry, name: string, { anew = false } = {}): Promise<Listing> {
    const key = `${registry.address} ${name}`;
    const listing = (!anew && this.#listings.get(key)) || withBackOff(() => registry.list(name));
    this.#listings.set(key, listing);
    return listing;
  }
}
