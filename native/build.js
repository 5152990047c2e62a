// Builds the addon into prebuilds/, where node-gyp-build finds it and `npm pack` picks it up.
// It is JavaScript because it runs at install time, before anything is compiled.
//
//   (no flag)    build if the sources are newer than the binary
//   --install    build only if no shipped binary loads; a failure is reported but does not fail the install
//   --sanitize   build with AddressSanitizer and UBSan into .cache/sanitized/
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = dirname(fileURLToPath(import.meta.url));
const root = dirname(here);
const sanitize = process.argv.includes('--sanitize');
const libc = process.platform !== 'linux' ? '' : existsSync('/etc/alpine-release') ? '.musl' : '.glibc';
const folder = join(root, sanitize ? '.cache/sanitized' : '.', 'prebuilds', `${process.platform}-${process.arch}`);
const binary = join(folder, `tlswhy.napi${libc}.node`);

if (process.argv.includes('--install')) {
  if (!loads() && !build()) {
    console.error('tlswhy: the addon was not built. read, relay and explain work; `tlswhy doctor` says what to do.');
  }
} else if (!isFresh() && !build()) {
  process.exitCode = 1;
}

/** @returns {boolean} */
function loads() {
  try {
    createRequire(import.meta.url)('node-gyp-build')(root);
    return true;
  } catch {
    return false;
  }
}

/** @returns {boolean} */
function isFresh() {
  const built = statSync(binary, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return ['tlswhy.c', 'binding.gyp'].every((name) => statSync(join(here, name)).mtimeMs < built);
}

/** @returns {boolean} whether a binary was made */
function build() {
  const args = ['rebuild', '--loglevel=error', ...localHeaders(), ...(sanitize ? ['--', '-Dsanitize=1'] : [])];
  const bundled = process.env.npm_config_node_gyp;
  const options = { cwd: here, encoding: 'utf8' };
  const result = bundled?.endsWith('.js')
    ? spawnSync(process.execPath, [bundled, ...args], options)
    : spawnSync('node-gyp', args, { ...options, shell: process.platform === 'win32' });
  if (result.status !== 0) {
    console.error(result.error ? `node-gyp did not start: ${result.error.message}` : result.stdout + result.stderr);
    return false;
  }
  mkdirSync(folder, { recursive: true });
  // Replaced by a rename: writing over a loaded library would crash the programs that use it.
  copyFileSync(join(here, 'build/Release/tlswhy.node'), `${binary}.new`);
  renameSync(`${binary}.new`, binary);
  rmSync(join(here, 'build'), { recursive: true });
  return true;
}

/** @returns {string[]} the flag that spares node-gyp a download, where Node came with its headers */
function localHeaders() {
  const prefix = dirname(dirname(process.execPath));
  const usable = !process.env.npm_config_nodedir && existsSync(join(prefix, 'include/node/node_api.h'));
  return usable ? [`--nodedir=${prefix}`] : [];
}
