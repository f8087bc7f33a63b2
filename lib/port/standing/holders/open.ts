// Finds what the open PRs hold of each source that has not landed.
import { required } from "../../../system/errors.ts";
import type { Source, Sources } from "../source.ts";
import { SourceIndex } from "../source-index.ts";
import type { Finding, MoreEvidence, OpenHolding } from "../standing.ts";
import { heldByOurs, heldByPort, isWhole } from "./holding.ts";
import { heldByOthers } from "./others.ts";
import type { Port } from "./ports.ts";

export async function heldByOpenPorts(sources: Sources, unlanded: Finding[], ports: Port[]): Promise<MoreEvidence> {
  const { origin, state, base } = sources.workspace;
  const findings = new Map(unlanded.map((finding) => [finding.source, finding]));
  const open = new Map<Source, OpenHolding[]>();
  const add = (source: Source, holding: OpenHolding): unknown => open.getOrInsert(source, []).push(holding);
  const counts = (source: Source, { pr }: Port): boolean =>
    findings.has(source) && pr !== findings.get(source)?.replaced;
  const inBase = (source: Source): Finding["standing"]["has"] => required(findings.get(source)).standing.has;
  const { ours = [], others = [] } = Object.groupBy(ports.toReversed(), (port) => (port.ours ? "ours" : "others"));

  const claims = ours.flatMap((port) =>
    port.claims.flatMap((source) => (counts(source, port) ? { source, port, has: inBase(source) } : [])),
  );
  for (const [index, holding] of (await heldByOurs(sources, claims)).entries()) {
    const { source, port } = required(claims[index]);
    add(source, { ...holding, port });
  }

  // A port of ours can hold a source that it does not claim, as a prerequisite that was put in front.
  const index = new SourceIndex([...findings.keys()]);
  for (const port of ours) {
    for (const source of index.markedBy(port.marks).filter((one) => !port.claims.includes(one) && counts(one, port))) {
      const holding = heldByPort(source, port, origin);
      if (holding && isWhole(source, inBase(source), holding)) add(source, { ...holding, port });
    }
  }

  for (const { source, port, holding } of await heldByOthers(sources, [...findings.keys()], others)) {
    // A PR that is stacked on our port has that port's commits too.
    const isStacked = open
      .get(source)
      ?.some((own) => own.port.ours && own.port.marks.some(({ sha }) => port.marks.some((mark) => mark.sha === sha)));
    const isOverruled = required(port.pr).number <= (state.decisions.latest(base, source.keys, "redo")?.after ?? 0);
    if (!isStacked && !isOverruled) add(source, { ...holding, port });
  }
  return new Map([...open].map(([source, own]) => [source, { open: own }]));
}
