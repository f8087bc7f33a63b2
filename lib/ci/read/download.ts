// Downloads CI reports and logs.
import { gunzipSync } from "node:zlib";
import { messageOf } from "../../system/errors.ts";
import { stopIfInterrupted } from "../../system/interrupt.ts";
import { invocation } from "../../system/invocation.ts";
import { debug } from "../../system/output/output.ts";
import { addressesOf, isPrivateAddress } from "./private-address.ts";

/** A report or log that cannot be had or understood. The message never holds the URL, which may be signed. */
export class Unreadable extends Error {}

type Limits = { megabytes: number; seconds: number };

const MAX_REDIRECTS = 5;

/**
 * Gets a report or log as text, with no credentials. Of servers on a private network, it asks only the origins of the URLs in
 * `trusted`. The limits cover all redirects, and the unpacked size too.
 */
export async function download(
  url: string,
  trusted: string[],
  limits: Limits = { megabytes: 64, seconds: 60 },
): Promise<string> {
  const timeout = AbortSignal.timeout(limits.seconds * 1000);
  const finished = new AbortController();
  try {
    const response = await follow(url, trusted, AbortSignal.any([timeout, invocation().signal, finished.signal]));
    if (response.status === 403) throw new Unreadable("the server answered 403: it was not uploaded, or has expired");
    if (!response.ok) throw new Unreadable(`the server answered ${response.status}`);
    return new TextDecoder().decode(await bodyOf(response, limits));
  } catch (error) {
    stopIfInterrupted();
    if (error instanceof Unreadable) throw error;
    if (timeout.aborted) throw new Unreadable(`it did not arrive within ${limits.seconds} s`);
    throw new Unreadable(`the download failed: ${messageOf(error).replace(/https?:\/\/\S+/g, "its URL")}`);
  } finally {
    finished.abort();
  }
}

/** Redirects are followed here, since Bun's fetch also serves `file:` and `s3:` URLs, the latter with our keys. */
async function follow(first: string, trusted: string[], signal: AbortSignal): Promise<Response> {
  let url = URL.parse(first);
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    if (!url || !/^https?:$/.test(url.protocol)) throw new Unreadable("its address is not an http(s) URL");
    Object.assign(url, { username: "", password: "" });
    const headers = { "accept-encoding": "gzip", host: url.host };
    const isTrusted = trusted.some((one) => URL.parse(one)?.origin === url?.origin);
    const response = await fetch(isTrusted ? url : await onTheInternet(url), {
      headers,
      signal,
      redirect: "manual",
      decompress: false,
    });
    debug(`GET ${url.origin}${url.pathname} → ${response.status}`);
    const location = response.status >= 300 && response.status < 400 && response.headers.get("location");
    if (!location) return response;
    await response.body?.cancel();
    url = URL.parse(location, url.href);
  }
  throw new Unreadable(`it redirects more than ${MAX_REDIRECTS} times`);
}

/** A name may give another address the next time. Over HTTPS the certificate shows that; otherwise the address that was checked is asked. */
async function onTheInternet(url: URL): Promise<URL> {
  const addresses = await addressesOf(url);
  if (addresses.some(isPrivateAddress))
    throw new Unreadable(`it is on ${url.origin}, a private address that analyze_fails.report_origins does not list`);
  const address = addresses.find((one) => !one.includes(":")) ?? (addresses[0] && `[${addresses[0]}]`);
  return url.protocol === "http:" && address ? Object.assign(new URL(url), { hostname: address }) : url;
}

async function bodyOf(response: Response, { megabytes }: Limits): Promise<Buffer> {
  const maxOutputLength = megabytes * 2 ** 20;
  const tooLarge = new Unreadable(`it is larger than ${megabytes} MB`);
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const part of response.body ?? []) {
    size += part.length;
    if (size > maxOutputLength) throw tooLarge;
    parts.push(part);
  }
  const body = Buffer.concat(parts);
  // Storage often serves a packed file without saying so.
  if (body[0] !== 0x1f || body[1] !== 0x8b) return body;
  try {
    return gunzipSync(body, { maxOutputLength });
  } catch (error) {
    throw error instanceof RangeError ? tooLarge : new Unreadable("its gzip data is damaged");
  }
}
