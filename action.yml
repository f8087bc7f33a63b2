name: RelEasy
description: Ports merged pull requests to the release branches that their labels name, and keeps the ports current.
branding: { icon: git-branch, color: blue }

inputs:
  token:
    description: The token that pushes the ports and opens their PRs.
    default: ${{ github.token }}
  args:
    description: The command to run, as it would follow `releasy`. It is split into words and never given to a shell.
    default: port --all

outputs:
  pull_urls:
    description: The URLs of the PRs that this run opened, separated by spaces.
    value: ${{ steps.releasy.outputs.pull_urls }}
  pull_numbers:
    description: Their numbers, separated by spaces.
    value: ${{ steps.releasy.outputs.pull_numbers }}

runs:
  using: composite
  steps:
    # The steps stay in the Action's own folder, so npm and Bun take no settings from the repo that is ported.
    - name: Install RelEasy
      shell: bash
      working-directory: ${{ github.action_path }}
      run: test -d node_modules/zod || npm ci --omit=dev --ignore-scripts --no-audit --no-fund --loglevel=error
    - name: Set up the agent's sandbox
      shell: bash
      working-directory: ${{ github.action_path }}
      run: bash action/set-up-bubblewrap.sh
      env:
        RELEASY_ACTION_ARGS: ${{ inputs.args }}
    - name: Run RelEasy
      id: releasy
      shell: bash
      working-directory: ${{ github.action_path }}
      run: bin/releasy action
      env:
        RELEASY_GITHUB_TOKEN: ${{ inputs.token }}
        RELEASY_ACTION_ARGS: ${{ inputs.args }}
