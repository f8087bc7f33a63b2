import { randomBytes, verify } from "node:crypto";
import { found, refusal } from "../http.ts";

export const APP_LOGIN = "releasy[bot]";

/** `hub.app` is `{ id, installation, publicKey }`. `hub.permissions` maps logins to theirs; others may read. */
export function install(hub) {
  hub.permissions = { maintainer: "admin" };
  /** Each installation token that was made: `{ token, repositories }`. */
  hub.issuedTokens = [];

  const mint = ({ token: jwt = "", params, body }) => {
    const [header, claims = "", signature = ""] = jwt.split(".");
    const signed =
      hub.app &&
      verify("sha256", Buffer.from(`${header}.${claims}`), hub.app.publicKey, Buffer.from(signature, "base64url"));
    const { iss, exp } = signed ? JSON.parse(Buffer.from(claims, "base64url")) : {};
    if (!signed || Number(iss) !== hub.app.id || exp < Date.now() / 1000)
      throw refusal(401, "A JSON web token could not be decoded");
    found(Number(params.installation) === hub.app.installation);
    const token = `ghs_${randomBytes(18).toString("hex")}`;
    hub.tokens.set(token, { login: APP_LOGIN, role: null, refusals: hub.harsh?.tokenRefusals });
    hub.issuedTokens.push({ token, repositories: body.repositories });
    return { token, expires_at: new Date(Date.now() + 3_600_000).toISOString() };
  };
  hub.route("POST /app/installations/{installation}/access_tokens", mint, { open: true });

  /** By code, the Apps whose manifest someone has confirmed. A code works once. */
  hub.manifests = new Map();
  const convert = ({ params }) => {
    const app = found(hub.manifests.get(params.code));
    hub.manifests.delete(params.code);
    return app;
  };
  hub.route("POST /app-manifests/{code}/conversions", convert, { open: true });

  hub.route("GET /repos/{owner}/{repo}/collaborators/{login}/permission", ({ params, user }) => {
    if (user.role === "READ") throw refusal(403, "Must have push access to view collaborator permission.");
    return { permission: hub.permissions[params.login] ?? "read" };
  });

  hub.route("POST /repos/{owner}/{repo}/issues/comments/{id}/reactions", ({ repo, params, body }) => {
    const comment = found(repo.comments.find(({ id }) => id === Number(params.id)));
    if (repo.pull(comment.number).locked) throw refusal(403, "Issue is locked");
    comment.reactions = [...new Set([...(comment.reactions ?? []), body.content])];
    return { id: hub.nextId++, content: body.content };
  });
}
