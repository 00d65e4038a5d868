#!/usr/bin/env bash
# Installs code-server, a full VS Code that runs in a browser, into the folder given.
# Its install scripts are skipped, since they download binaries from outside the npm registry.
set -euo pipefail

version=4.100.3 # VS Code 1.100.3, the last that runs on Node.js 20

ripgrep=$(command -v rg) || { echo "The editor tests need ripgrep (rg) on the PATH." >&2; exit 1; }
node_home=$(node -p 'path.resolve(fs.realpathSync(process.execPath), "../..")')
if [ -f "$node_home/include/node/node.h" ]; then
  export npm_config_nodedir=$node_home
fi
export JOBS=max npm_config_build_from_source=true
export npm_config_audit=false npm_config_fund=false npm_config_loglevel=error

rm -rf "$1"
mkdir -p "$1"
cd "$1"
echo '{"private": true}' >package.json
npm install --ignore-scripts --save-exact "code-server@$version"
npm rebuild argon2

cd node_modules/code-server/lib/vscode
npm install --ignore-scripts --omit=dev
for native in @vscode/spdlog native-watchdog node-pty; do
  (cd "node_modules/$native" && npm exec --call 'node-gyp rebuild --silent' >build.log 2>&1) ||
    { cat "node_modules/$native/build.log"; exit 1; }
done
mkdir -p node_modules/@vscode/ripgrep/bin
ln -sf "$ripgrep" node_modules/@vscode/ripgrep/bin/rg
ln -sfn node_modules node_modules.asar
rm -rf extensions/*-authentication
