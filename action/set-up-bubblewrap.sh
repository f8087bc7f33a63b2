#!/usr/bin/env bash
# Makes bubblewrap work on an Ubuntu runner, if the Action's command could start the agent. It never fails the job: where
# there is no sandbox, RelEasy says so for each conflict, and still ports the rest.
read -r command _ <<<"$RELEASY_ACTION_ARGS"
case $command in
  port | backport | cherry-pick) [[ " $RELEASY_ACTION_ARGS " =~ [[:space:]]--resolve-conflicts[[:space:]] ]] || exit 0 ;;
  "" | audit | check | doctor | status | versions | changelog | cut | publish) exit 0 ;;
esac
[[ $RELEASY_ACTION_ARGS == *--no-sandbox* ]] && exit 0

starts() { bwrap --unshare-user --unshare-net --ro-bind / / true 2>/dev/null; }
starts && exit 0

if ! command -v bwrap >/dev/null; then
  install() { sudo -n apt-get install --yes --quiet --no-install-recommends bubblewrap; }
  install || { sudo -n apt-get update --quiet && install; }
fi

# From 24.04 on, Ubuntu lets a program make user namespaces only if a profile allows it.
if command -v bwrap >/dev/null && ! starts; then
  printf '%s\n' 'abi <abi/4.0>,' "profile releasy-bwrap $(command -v bwrap) flags=(unconfined) {" '  userns,' '}' |
    sudo -n apparmor_parser --replace
fi

starts || echo "bubblewrap does not start on this runner, so an agent that needs the sandbox will not run."
