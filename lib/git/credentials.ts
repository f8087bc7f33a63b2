// Gives git a token, and other settings, through the environment.
import type { Variables } from "../system/invocation.ts";

const HELPER = `!f() { test "$1" = get && printf 'username=x-access-token\\npassword=%s\\n' "$RELEASY_GIT_TOKEN"; :; }; f`;

/** Variables that make git offer `token` to one HTTPS host, with the token in neither argv nor a file. */
export function tokenVariables(host: string, token: string, env: Variables): Variables {
  const key = `credential.https://${host}.helper`;
  // The empty value drops the user's helpers, which would store the token.
  return {
    RELEASY_GIT_TOKEN: token,
    ...settingVariables([`${key}=`, `${key}=${HELPER}`], Number(env.GIT_CONFIG_COUNT) || 0),
  };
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
