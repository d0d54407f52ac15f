#!/bin/bash
# What a release froze never changes: its golden images, what they hold, and its header.
set -euo pipefail
cd "$(dirname "$0")/.."
sha256sum --check --strict compatibility/version_*/released.sha256
