#!/bin/bash
# What version 1 released never changes: its golden images, what they hold, and its header.
set -euo pipefail
cd "$(dirname "$0")/.."
sha256sum --check --strict compatibility/version_1/released.sha256
