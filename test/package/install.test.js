// Installs the package outside the checkout in each way that users do, and uses it from there.
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { ROOT, run, scratch } from '../support/programs.js';
import { HANDSHAKE } from '../support/scripts.js';

const NO_COMPILER = { CC: 'false', CXX: 'false' };
const BODY = `${HANDSHAKE} observe({ onReport: (report) => report.role === 'client' && console.log(report.diagnosis.cause, describeAlert(48).name) }); handshake({ ca: [] });`;
const PROGRAMS = {
  'esm.mjs': `import { observe } from 'tlswhy'; import { describeAlert } from 'tlswhy/alerts'; import 'tlswhy/capture';${BODY}`,
  'common.cjs': `const { observe } = require('tlswhy'); const { describeAlert } = require('tlswhy/alerts'); require('tlswhy/capture');${BODY}`,
  'typed.mts': `import { type InfoCallback, observe, type Report, SSL_set_info_callback } from 'tlswhy';
    import { describeAlert } from 'tlswhy/alerts';
    import { readCapture } from 'tlswhy/capture';
    import type { AddressInfo } from 'node:net';
    export const reports = (path: string): AsyncIterable<Report> => readCapture(path);
    const callback: InfoCallback = (socket, where, ret) => socket.authorized && where + ret;
    // @ts-expect-error: there is no such cause
    export const wrong = (report: Report) => report.diagnosis?.cause === 'nonsense';
    ${HANDSHAKE.slice(0, HANDSHAKE.indexOf('const handshake'))}
    const server = tls.createServer(pair).listen(0, '127.0.0.1', () => {
      const target = tls.connect((server.address() as AddressInfo).port, '127.0.0.1', { ca: [] }).on('error', () => server.close());
      SSL_set_info_callback(target, callback);
      observe({ target, onReport: (report) => console.log(report.diagnosis?.cause, describeAlert(48)?.name) });
    });`,
};

async function succeed(cwd, command, args, env) {
  const { code, stdout, stderr } = await run(command, args, { cwd, env });
  assert.equal(code, 0, `${command} ${args.join(' ')}\n${stdout}${stderr}`);
  return stdout;
}

function folder() {
  const path = scratch('project');
  mkdirSync(path);
  writeFileSync(join(path, 'package.json'), '{"private":true}');
  return path;
}

async function assertUsable(project) {
  for (const [name, source] of Object.entries(PROGRAMS)) writeFileSync(join(project, name), source);
  const types = ['--typeRoots', join(ROOT, 'node_modules/@types'), '--types', 'node'];
  await succeed(project, join(ROOT, 'node_modules/.bin/tsc'), [
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    ...types,
    'typed.mts',
  ]);
  for (const name of ['esm.mjs', 'common.cjs', 'typed.mjs'])
    assert.equal(await succeed(project, process.execPath, [name]), 'cert-untrusted unknown_ca\n', name);
  const cli = join(project, 'node_modules/.bin/tlswhy');
  assert.match(await succeed(project, cli, ['doctor']), /✓ works/);
  await succeed(project, cli, ['demo', '--format', 'json', '--output', 'demo.json']);
  assert.match(await succeed(project, cli, ['read', 'demo.json']), /no-shared-group/);
  assert.match(
    (await run(cli, ['run', '--', process.execPath, 'common.cjs'], { cwd: project })).stderr,
    /Cause +cert-untrusted/,
  );
}

const packed = folder();
await succeed(ROOT, 'npm', ['pack', '--pack-destination', packed]);
const tarball = join(
  packed,
  readdirSync(packed).find((name) => name.endsWith('.tgz')),
);

test('publint and attw find nothing wrong with the tarball', async () => {
  await succeed(ROOT, 'node_modules/.bin/publint', ['run', tarball, '--strict']);
  // The package is ESM, which every Node that it supports can require.
  await succeed(ROOT, 'node_modules/.bin/attw', [tarball, '--profile', 'esm-only']);
});

test('the tarball works with no install script and no compiler', async () => {
  const project = folder();
  await succeed(project, 'npm', ['install', '--ignore-scripts', tarball], NO_COMPILER);
  await assertUsable(project);
});

test('where no shipped binary fits, the addon is built from source; with no compiler the install still succeeds', async () => {
  const project = folder();
  await succeed(project, 'npm', ['install', '--ignore-scripts', tarball]);
  const prebuilds = join(project, 'node_modules/tlswhy/prebuilds');
  rmSync(prebuilds, { recursive: true });
  await succeed(project, 'npm', ['rebuild', 'tlswhy'], NO_COMPILER);
  assert.ok(!existsSync(prebuilds));
  await succeed(project, 'npm', ['rebuild', 'tlswhy']);
  await assertUsable(project);
});

test('the last commit installs from a git URL', async () => {
  const project = folder();
  await succeed(project, 'npm', ['install', `git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}`]);
  await assertUsable(project);
});
