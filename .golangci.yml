version: "2"

run:
  tests: true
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
        protocols:
          files: ["**/mac/**", "**/routing/**", "**/stack/**", "**/netem/*.go", "**/internal/neighbour/**", "!$test"]
          deny:
            - {pkg: os, desc: protocol code knows nothing of the host}
            - {pkg: sync, desc: protocol code takes no locks}
            - {pkg: golang.org/x/sys, desc: protocol code knows nothing of Linux}
            - {pkg: github.com/goccy/go-yaml, desc: protocol code knows nothing of YAML}
            - {pkg: github.com/manet/manet/scenario, desc: imports point down}
            - {pkg: github.com/manet/manet/lab, desc: imports point down}
            - {pkg: github.com/manet/manet/tun, desc: imports point down}
            - {pkg: github.com/manet/manet/internal/world, desc: imports point down}
        nodes:
          files: ["**/mac/**", "**/routing/**", "**/stack/**", "**/internal/neighbour/**", "!$test"]
          deny:
            - {pkg: github.com/manet/manet/netem, desc: nodes learn of each other only from frames}
            - {pkg: github.com/manet/manet/internal/ledger, desc: no protocol reads the ledger}
        mac:
          files: ["**/mac/**", "!$test"]
          deny:
            - {pkg: github.com/manet/manet/routing, desc: MACs and routing meet in the stack}
            - {pkg: github.com/manet/manet/stack, desc: imports point down}
        routing:
          files: ["**/routing/**", "!$test"]
          deny:
            - {pkg: github.com/manet/manet/mac, desc: MACs and routing meet in the stack}
            - {pkg: github.com/manet/manet/stack, desc: imports point down}
        libraries:
          files: ["!**/cmd/**", "!**/internal/cli/**", "!$test"]
          deny:
            - {pkg: github.com/spf13/cobra, desc: only the command line knows of the command line}
            - {pkg: github.com/manet/manet/internal/cli, desc: imports point down}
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
