#!/bin/sh
# A baresip call goes on while the callee drives out of the caller's range, and a relay takes over.
set -eu
here=$(dirname "$0")
[ "${1:-}" = inside ] || exec manet run "$here/moving-call.yaml" -- "$0" inside

manet exec n3 -- "$here/phone.sh" 60 >/dev/null 2>&1 &
until manet exec n3 -- ss -Hlun 'sport = 5060' | grep -q .; do sleep 0.1; done

manet move n3 420,0 --speed 50m/s
manet exec n1 -- "$here/phone.sh" 5 n3 2>&1 | grep -ao 'Call established.*'
manet status
