// Gives git a token, and other settings, through the environment.
import type { Variables } from "../../system/invocation.ts";
import { unique } from "../../system/lists.ts";

const HELPER = `!f() { test "$1" = get && printf 'username=x-access-token\\npassword=%s\\n' "$RELEASY_GIT_TOKEN"; :; }; f`;

/** How git signs in to one HTTPS host. */
export type Credentials = {
  host: string;
  token: () => Promise<string | undefined>;
  /** For one command. The result is told of each refusal, and gives whether to run the command again. */
  retry: () => (refusal: "unknown" | "denied", token: string) => Promise<boolean>;
};

/**
 * Variables that make git offer `token` to one HTTPS host, with the token in neither argv nor a file. `headers` are
 * git's settings for extra headers.
 */
export function tokenVariables(host: string, token: string, env: Variables, headers: [string, string][]): Variables {
  const key = `credential.https://${host}.helper`;
  // The empty value drops the user's helpers, which would store the token.
  const settings = [`${key}=`, `${key}=${HELPER}`, ...withoutAuthorization(host, headers)];
  return { RELEASY_GIT_TOKEN: token, ...settingVariables(settings, Number(env.GIT_CONFIG_COUNT) || 0) };
}

/** A header such as `actions/checkout` leaves would sign git in as someone else. An empty value drops all, so the others are given again. */
function withoutAuthorization(host: string, headers: [string, string][]): string[] {
  const isAuthorization = ([, value]: [string, string]): boolean => /^\s*authorization\s*:/i.test(value);
  const forHost = headers.filter(([key]) => {
    const url = key.slice("http.".length, -".extraheader".length);
    return !url || URL.parse(url)?.host === host;
  });
  if (!forHost.some(isAuthorization)) return [];
  return unique(forHost.map(([key]) => key)).flatMap((key) => {
    const applying = forHost.filter(([other]) => other === key || other === "http.extraheader");
    return ["", ...applying.filter((one) => !isAuthorization(one)).map(([, value]) => value)].map(
      (value) => `${key}=${value}`,
    );
  });
}

/** What git's words say of the token, if anything. */
export function refusalIn(stderr: string): "unknown" | "denied" | undefined {
  if (/Authentication failed for|Invalid username or (token|password)/.test(stderr)) return "unknown";
  return /Repository not found|repository 'https:\S+' not found/.test(stderr) && stderr.includes("https://")
    ? "denied"
    : undefined;
}

/** Variables that give git these `key=value` settings, after the `first` that it has been given already. */
export function settingVariables(settings: string[], first = 0): Variables {
  const variables: Variables = { GIT_CONFIG_COUNT: String(first + settings.length) };
  for (const [index, setting] of settings.entries()) {
    const [key, value] = setting.split(/=(.*)/s);
    Object.assign(variables, {
      [`GIT_CONFIG_KEY_${first + index}`]: key,
      [`GIT_CONFIG_VALUE_${first + index}`]: value,
    });
  }
  return variables;
}
