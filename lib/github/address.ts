// Parses and compares the URLs of repos and PRs.
import { basename } from "node:path";

export type RepoAddress = { host: string; owner: string; name: string };
export type PrAddress = RepoAddress & { number: number };

const OTHER_FORGES = ["gitlab.com", "bitbucket.org", "codeberg.org", "gitea.com", "git.sr.ht"];
const REMOTE =
  /^(?:(https?|ssh|git|git\+ssh):\/\/(?:[^/@]+@)?([\w.-]+)(:\d+)?\/|(?:[^/@:]+@)?([\w.-]{2,}):\/?)([\w.-]+)\/([\w.-]+?)(?:\.git)?\/?$/i;
const PR_URL = /^https?:\/\/([\w.-]+(?::\d+)?)\/([\w.-]+)\/([\w.-]+?)(?:\.git)?\/pull\/([1-9]\d{0,8})(?:[/?#.].*)?$/i;

const PR_NAME = /^(?:(?:([\w.-]+)\/([\w.-]+))?#([1-9]\d{0,8})|([1-9]\d{0,5}))$/;

/** The GitHub repo that a git remote names, in any spelling; undefined for a path or another kind of server. */
export function parseRemote(url: string): RepoAddress | undefined {
  const [, scheme = "ssh", urlHost, port = "", scpHost, owner, name] = REMOTE.exec(url.trim()) ?? [];
  if (!owner || !name) return undefined;
  const web = scheme.toLowerCase().startsWith("http");
  const given = (urlHost ?? scpHost ?? "").toLowerCase();
  // An SSH alias such as github-work or github.com-work picks a key, not another server.
  const host = !web && /^github(\.com)?([-_][^.]*)?$/.test(given) ? "github.com" : plainHost(given) + (web ? port : "");
  return OTHER_FORGES.includes(host) ? undefined : { host, owner, name };
}

export function parsePrUrl(url: string): PrAddress | undefined {
  const [, host, owner, name, number] = PR_URL.exec(url.trim()) ?? [];
  return host && owner && name ? { host: plainHost(host), owner, name, number: Number(number) } : undefined;
}

/** The PRs among these URLs. */
export function prsAt(urls: readonly (string | undefined)[]): PrAddress[] {
  return urls.flatMap((url = "") => parsePrUrl(url) ?? []);
}

export function slug(repo: RepoAddress): string {
  return `${repo.owner}/${repo.name}`;
}

export function repoUrl(repo: RepoAddress): string {
  return `https://${repo.host}/${slug(repo)}`;
}

export function prUrl(pr: PrAddress): string {
  return `${repoUrl(pr)}/pull/${pr.number}`;
}

/** Equal for all spellings of one repo. */
export function repoKey(repo: RepoAddress): string {
  return repoUrl(repo).toLowerCase();
}

export function sameRepo(one: RepoAddress | undefined, other: RepoAddress | undefined): boolean {
  return !!one && !!other && repoKey(one) === repoKey(other);
}

export function sameRemote(one: string, other: string): boolean {
  const bare = (url: string): string => url.replace(/^file:\/\//, "").replace(/(\.git)?\/?$/, "");
  return sameRepo(parseRemote(one), parseRemote(other)) || bare(one) === bare(other);
}

/** Equal for all spellings of one PR. Text that is no PR URL is its own key. */
export function prKey(pr: PrAddress | string): string {
  const address = typeof pr === "string" ? parsePrUrl(pr) : pr;
  return address ? `${slug(address)}#${address.number}`.toLowerCase() : String(pr);
}

/** `#12` on origin, else `owner/repo#12`. */
export function prReference(pr: PrAddress, origin: RepoAddress | undefined): string {
  return `${sameRepo(pr, origin) ? "" : slug(pr)}#${pr.number}`;
}

/** As `prReference`, or for the URL of a commit or a branch, the start of its SHA or its name. */
export function nameOfUrl(url: string, origin: RepoAddress): string {
  const pr = parsePrUrl(url);
  return pr ? prReference(pr, origin) : (/\/tree\/(.+)/.exec(url)?.[1] ?? basename(url).slice(0, 7));
}

/** Off GitHub, it is just the SHA. */
export function commitUrl(repo: RepoAddress | undefined, sha: string): string {
  return repo ? `${repoUrl(repo)}/commit/${sha}` : sha;
}

export function defaultApiUrl(host: string): string {
  return isEnterpriseServer(host) ? `https://${host}/api/v3` : `https://api.${host}`;
}

export function isEnterpriseServer(host: string): boolean {
  return host !== "github.com" && !host.endsWith(".ghe.com");
}

function plainHost(host: string): string {
  return host.toLowerCase().replace(/^(www|ssh)\.github\.com$/, "github.com");
}

/** `12`, `#12`, `owner/repo#12` or a URL. Seven digits without `#` start a SHA. */
export function parsePrName(name: string, home: RepoAddress): PrAddress | undefined {
  const [, owner = home.owner, repo = home.name, marked, bare] = PR_NAME.exec(name.trim()) ?? [];
  const number = Number(marked ?? bare);
  return number ? { host: home.host, owner, name: repo, number } : parsePrUrl(name);
}

/** Whether it has one of the forms that stand for a PR's URL. */
export function isShortName(name: string): boolean {
  return PR_NAME.test(name.trim()) || looksLikeSha(name);
}

export function looksLikeSha(name: string): boolean {
  return /^[0-9a-f]{7,64}$/i.test(name.trim());
}
