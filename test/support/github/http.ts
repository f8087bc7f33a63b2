export class Refusal extends Error {
  constructor(message, response) {
    super(message);
    this.response = response;
  }
}

/** Throw this from a route. */
export function refusal(status, message, extra = {}, headers = {}) {
  return new Refusal(message, Response.json({ message, ...extra }, { status, headers }));
}

export function invalid(message, code = "custom") {
  return refusal(422, "Validation Failed", { errors: [{ code, message }] });
}

export function found(value) {
  if (!value) throw refusal(404, "Not Found");
  return value;
}

/** One page of a REST list: 30 by default and 100 at most, with a Link to the next. */
export function paged({ url, query }, items, wrap = (page) => page) {
  const size = Math.min(Number(query.per_page ?? 30), 100);
  const page = Number(query.page ?? 1);
  const next = new URL(url);
  next.searchParams.set("page", page + 1);
  const headers = page * size < items.length ? { link: `<${next}>; rel="next"` } : {};
  return Response.json(wrap(items.slice((page - 1) * size, page * size)), { headers });
}

export function restUser(login) {
  return login ? { login, type: login.endsWith("[bot]") ? "Bot" : "User" } : null;
}
