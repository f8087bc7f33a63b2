import { runGit } from "../../git.ts";
import { refusal } from "../http.ts";

export function install(hub) {
  const listed = (repo, ...revisions) =>
    repo
      .git("rev-list", "--parents", ...revisions)
      .split("\n")
      .map((line) => {
        const [sha, ...parents] = line.split(" ");
        return { sha, parents: parents.map((parent) => ({ sha: parent })) };
      });
  hub.route("GET /repos/{owner}/{repo}/commits", ({ repo, query }) => listed(repo, `-${query.per_page}`, query.sha));
  hub.route("GET /repos/{owner}/{repo}/compare/{range}", ({ repo, params }) => ({
    merge_base_commit: listed(repo, "-1", repo.git("merge-base", ...params.range.split("...")))[0],
  }));

  // GitHub signs a commit that an App makes without naming an author or a committer.
  hub.route("POST /repos/{owner}/{repo}/git/commits", ({ repo, body, user }) => {
    const { tree, parents, message } = body;
    const has = (name) => runGit(repo.dir, ["cat-file", "-e", name], { check: false }).code === 0;
    if (!has(`${tree}^{tree}`)) throw refusal(422, "Tree SHA does not exist");
    if (!parents.every((sha) => has(`${sha}^{commit}`)))
      throw refusal(422, "Parent SHA does not exist or is not a commit object");
    const verified = user.login.endsWith("[bot]") && !body.author && !body.committer;
    const who = `${user.login} <${user.login}@users.noreply.github.com> ${Math.floor(Date.now() / 1000)} +0000`;
    const headers = [
      `tree ${tree}`,
      ...parents.map((sha) => `parent ${sha}`),
      `author ${who}`,
      `committer ${verified ? who.replace(/.*>/, "GitHub <noreply@github.com>") : who}`,
      ...(verified ? ["gpgsig -----BEGIN PGP SIGNATURE-----\n stand-in\n -----END PGP SIGNATURE-----"] : []),
    ];
    const sha = runGit(repo.dir, ["hash-object", "-w", "-t", "commit", "--stdin"], {
      input: `${headers.join("\n")}\n\n${message}`,
    });
    return { sha, message, tree: { sha: tree }, verification: { verified, reason: verified ? "valid" : "unsigned" } };
  });
}
