#!/bin/bash
# The load test for five minutes, which also checks that the daemon's memory stays flat.
exec "$(dirname "$0")/load.sh" 300
