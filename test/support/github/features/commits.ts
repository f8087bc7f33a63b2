import { runGit } from "../../git.ts";
import { refusal } from "../http.ts";

/** GitHub signs a commit that an App makes without naming an author or a committer. */
export function install(hub) {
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
