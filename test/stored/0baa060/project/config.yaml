# yaml-language-server: $schema=file:///world/home/.local/state/releasy/schemas/config.json

# Names the state, lock and session files.
name: widget
# Starts the title of each port PR.
project: stable

origin:
  # The only repository that RelEasy writes to.
  remote: https://github.com/acme/widget.git
  remote_name: origin

# The branch that ports go onto. It must exist on origin, and is never pushed to.
target_branch: stable-1.0
# A clone of origin, or a folder to clone it into. Your files and HEAD there are left alone.

# Until this is true, ports stay on local branches and no PR is opened.

pr_policy:
  # What to do when a port branch exists: skip, recreate or append.
  if_exists: skip

work_dir: /world/clone
push: true
merged_label: ported
port_prs:
  comment_on_source: true
ai_resolve:
  enabled: true
  build_command: test ! -e red || ! grep -q both red
  max_iterations: 1
bot:
  refresh_on_push: true
  port_on_merge: true
