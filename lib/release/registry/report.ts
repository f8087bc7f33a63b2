// Shows where each version stands with its registry.
import { paint } from "../../system/output/output.ts";
import { table } from "../../system/output/table.ts";
import { listSome, paragraphs, plural } from "../../system/text.ts";
import { nameOf, type Release } from "./plan.ts";
import type { LeftOut } from "./targets.ts";

const COLOURS = {
  published: paint.green,
  pending: paint.cyan,
  skipped: paint.yellow,
  yanked: paint.dim,
  failed: paint.red,
};
/** Of more rows than this for one package, the older ones that need nobody are only counted. */
const SETTLED_SHOWN = 3;

export function releaseJson({
  target,
  version,
  tag,
  status,
  registry,
  distTag,
  detail,
  remedy,
  isNew,
}: Release): object {
  return {
    package: target.name,
    version,
    tag: tag.name,
    status,
    registry: registry.address,
    dist_tag: distTag,
    published_now: isNew,
    detail,
    next: remedy || undefined,
  };
}

export function releasesText(releases: Release[], leftOut: LeftOut[], all: boolean): string {
  const tables = [...Map.groupBy(releases, ({ registry }) => registry.address)].map(([address, own]) => {
    const rows = [...Map.groupBy(own, ({ target }) => target)].flatMap(([{ name }, versions]) => {
      const older = all
        ? []
        : versions.filter(({ status, isNew }) => status === "published" && !isNew).slice(0, -SETTLED_SHOWN);
      const shown = versions
        .filter((one) => !older.includes(one))
        .map((one) => [name, one.version, COLOURS[one.status](one.status), remarkOn(one)]);
      return [
        ...(older.length
          ? [[name, "…", COLOURS.published("published"), `${plural(older.length, "older version")} (--all)`]]
          : []),
        ...shown,
      ];
    });
    return `Registry: ${address}\n${table(rows, "  ")}`;
  });
  const failures = releases
    .filter(({ status }) => status === "failed")
    .map((one) => [`${paint.red(nameOf(one))}: ${one.detail}`, one.remedy].filter(Boolean).join("\n"));
  const reasons = [...Map.groupBy(leftOut, ({ reason }) => reason)].map(
    ([reason, own]) =>
      `Left out, as ${reason}: ${listSome(
        own.map((one) => one.package),
        10,
      )}`,
  );
  return paragraphs(...tables, reasons.join("\n"), ...failures, summaryOf(releases));
}

function summaryOf(releases: Release[]): string {
  const ready = releases.filter(({ status, detail }) => status === "pending" && !detail).length;
  if (ready) return `Nothing was published; --execute publishes ${plural(ready, "version")}, which cannot be undone.`;
  const fresh = releases.filter(({ isNew, status }) => isNew && status === "published").length;
  const failed = releases.filter(({ status }) => status === "failed").length;
  if (failed) return `Published ${plural(fresh, "version")}; ${failed} failed.`;
  return fresh ? `Published ${plural(fresh, "version")}.` : "Nothing to publish.";
}

function remarkOn({ status, detail, distTag, isNew }: Release): string {
  if (status === "failed") return "";
  return detail ?? [isNew && "just now", distTag && `as ${distTag}`].filter(Boolean).join(", ");
}
