import { found, invalid, paged, refusal, restUser } from "../http.ts";

export function restComment({ id, url, body, author, createdAt, association = "NONE" }) {
  return {
    id,
    node_id: `IC_${id}`,
    html_url: url,
    body,
    user: restUser(author),
    created_at: createdAt,
    author_association: association,
  };
}

function checked(body) {
  if (body.length > 65_536) throw invalid("body is too long (maximum is 65536 characters)");
  return body;
}

export function install(hub) {
  hub.route("GET /repos/{owner}/{repo}/issues/{number}/comments", (request) => {
    const { repo, params } = request;
    return paged(request, repo.commentsOn(found(repo.pull(params.number))).map(restComment));
  });

  hub.route("POST /repos/{owner}/{repo}/issues/{number}/comments", ({ repo, params, body, user }) => {
    const pull = found(repo.pull(params.number) ?? repo.issues.find(({ number }) => number === Number(params.number)));
    if (pull.locked) throw refusal(403, "Unable to create comment because issue is locked.");
    hub.countCreation();
    return restComment(repo.comment(pull, checked(body.body), user.login));
  });

  hub.route("GET /repos/{owner}/{repo}/issues/comments", (request) =>
    paged(request, request.repo.comments.filter(({ createdAt }) => createdAt >= request.query.since).map(restComment)),
  );

  hub.route("DELETE /repos/{owner}/{repo}/issues/comments/{id}", ({ repo, params }) => {
    repo.comments.splice(repo.comments.indexOf(found(repo.comments.find(({ id }) => id === Number(params.id)))), 1);
    return new Response(null, { status: 204 });
  });

  hub.route("PATCH /repos/{owner}/{repo}/issues/comments/{id}", ({ repo, params, body }) => {
    const comment = found(repo.comments.find(({ id }) => id === Number(params.id)));
    return restComment(Object.assign(comment, { body: checked(body.body) }));
  });
}
