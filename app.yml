# The manifest of the RelEasy GitHub App. docs/guides/bot.md says how to register it.
name: RelEasy
description: Ports pull requests onto release branches and keeps the ports current, at a /releasy comment.
url: https://releasy.example.com
hook_attributes:
  url: https://releasy.example.com/api/github/webhooks
public: false

default_events:
  - issue_comment # commands
  - pull_request # the forecast on a labelled PR, bot.port_on_merge, bot.advance_on_merge
  - push # bot.refresh_on_push

default_permissions:
  metadata: read # a commenter's permission
  contents: write # fetch, and push port branches
  workflows: write # push a port that touches .github/workflows
  pull_requests: write # open and edit ports, answer reviews
  issues: write # replies, reactions and labels
  checks: write # the forecast on a labelled PR; analyze-fails: check runs
  statuses: read # analyze-fails: commit statuses
  actions: read # analyze-fails: job logs
  members: read # optional: ask teams for reviews
  organization_projects: write # the project board
