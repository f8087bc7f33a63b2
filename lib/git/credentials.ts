import type { Variables } from "../system/invocation.ts";

const HELPER = `!f() { test "$1" = get && printf 'username=x-access-token\\npassword=%s\\n' "$RELEASY_GIT_TOKEN"; :; }; f`;

/** Variables that make git offer `token` to one HTTPS host, with the token in neither argv nor a file. */
export function tokenVariables(host: string, token: string, env: Variables): Variables {
  const first = Number(env.GIT_CONFIG_COUNT) || 0;
  const key = `credential.https://${host}.helper`;
  return {
    RELEASY_GIT_TOKEN: token,
    GIT_CONFIG_COUNT: String(first + 2),
    // The empty value drops the user's helpers, which would store the token.
    [`GIT_CONFIG_KEY_${first}`]: key,
    [`GIT_CONFIG_VALUE_${first}`]: "",
    [`GIT_CONFIG_KEY_${first + 1}`]: key,
    [`GIT_CONFIG_VALUE_${first + 1}`]: HELPER,
  };
}
