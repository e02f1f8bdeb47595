version: "2"

run:
  tests: true
  build-tags: [soak]
  allow-parallel-runners: true

linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - forbidigo
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
  settings:
    revive:
      rules:
        - name: exported
          arguments: [disableStutteringCheck]
        - name: package-comments
        - name: error-strings
        - name: indent-error-flow
        - name: receiver-naming
        - name: superfluous-else
        - name: var-naming
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^time\.(Now|Since|Until|Sleep|After|AfterFunc|NewTimer|NewTicker|Tick)$
          msg: protocol code runs on the virtual clock
    depguard:
      rules:
        # The layers of docs/architecture.md, from the top. Each may be imported only by itself and those above it, so a
        # package that no rule names is in the lowest.
        layer-commands:
          files: ["!$test",
            &commands "!${config-path}/{cmd,examples,internal/cli,internal/papers}/**"]
          deny:
            - {pkg: github.com/manet/manet/examples, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/cli, desc: imports point down}
        layer-api:
          files: ["!$test", *commands,
            &api "!${config-path}/lab/**"]
          deny:
            - {pkg: github.com/manet/manet/lab, desc: imports point down}
        layer-runs:
          files: ["!$test", *commands, *api,
            &runs "!${config-path}/{internal/live,internal/sim,internal/simtest,internal/fleet}/**"]
          deny:
            - {pkg: github.com/manet/manet/internal/live, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/sim, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/fleet, desc: imports point down}
        layer-output:
          files: ["!$test", *commands, *api, *runs,
            &output "!${config-path}/{internal/compare,internal/report,internal/web,internal/page,internal/record,internal/render,internal/outdir}/**"]
          deny:
            - {pkg: github.com/manet/manet/internal/compare, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/report, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/web, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/page, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/record, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/render, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/outdir, desc: imports point down}
        layer-linux:
          files: ["!$test", *commands, *api, *runs, *output,
            &linux "!${config-path}/{tun,internal/host,internal/pace,internal/helper}/**"]
          deny:
            - {pkg: github.com/manet/manet/tun, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/host, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/pace, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/helper, desc: imports point down}
        layer-scenario:
          files: ["!$test", *commands, *api, *runs, *output, *linux,
            &scenario "!${config-path}/scenario/**"]
          deny:
            - {pkg: github.com/manet/manet/scenario, desc: imports point down}
        layer-world:
          files: ["!$test", *commands, *api, *runs, *output, *linux, *scenario,
            &world "!${config-path}/{internal/world,internal/ledger,internal/capture,internal/expect,internal/mobility}/**"]
          deny:
            - {pkg: github.com/manet/manet/internal/world, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/ledger, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/capture, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/expect, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/mobility, desc: imports point down}
        layer-medium:
          files: ["!$test", *commands, *api, *runs, *output, *linux, *scenario, *world,
            &medium "!${config-path}/netem/**"]
          deny:
            - {pkg: github.com/manet/manet/netem, desc: imports point down}
        layer-stack:
          files: ["!$test", *commands, *api, *runs, *output, *linux, *scenario, *world, *medium,
            &stack "!${config-path}/{stack,internal/traffic,internal/registry}/**"]
          deny:
            - {pkg: github.com/manet/manet/stack, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/traffic, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/registry, desc: imports point down}
        layer-protocols:
          files: ["!$test", *commands, *api, *runs, *output, *linux, *scenario, *world, *medium, *stack,
            &protocols "!${config-path}/{mac,routing,internal/routingtest}/**"]
          deny:
            - {pkg: github.com/manet/manet/mac, desc: imports point down}
            - {pkg: github.com/manet/manet/routing, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/routingtest, desc: imports point down}
        layer-shared:
          files: ["!$test", *commands, *api, *runs, *output, *linux, *scenario, *world, *medium, *stack, *protocols,
            &shared "!${config-path}/{internal/neighbour,internal/model}/**"]
          deny:
            - {pkg: github.com/manet/manet/internal/neighbour, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/model, desc: imports point down}

        # What the layers alone would allow.
        protocol-code:
          files: ["!$test", "${config-path}/{mac,routing,stack,internal/neighbour}/**", "${config-path}/netem/*.go"]
          deny:
            - {pkg: os, desc: protocol code knows nothing of the host}
            - {pkg: sync, desc: protocol code takes no locks}
            - {pkg: golang.org/x/sys, desc: protocol code knows nothing of Linux}
            - {pkg: github.com/goccy/go-yaml, desc: protocol code knows nothing of YAML}
        mac:
          files: ["!$test", "${config-path}/mac/**"]
          deny:
            - {pkg: github.com/manet/manet/routing, desc: MACs and routing meet in the stack}
        routing:
          files: ["!$test", "${config-path}/routing/**"]
          deny:
            - {pkg: github.com/manet/manet/mac, desc: MACs and routing meet in the stack}
        libraries:
          files: ["!$test", *commands]
          deny:
            - {pkg: github.com/spf13/cobra, desc: only the command line knows of the command line}
  exclusions:
    presets: [std-error-handling]
    rules:
      - linters: [unparam] # helpers name their nodes, even while all tests begin at the first
        path: ^integration/
      - linters: [forbidigo]
        path-except: ^(mac|routing|stack|internal/(neighbour|ledger|world|traffic))/|^netem/[^/]*\.go$

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
