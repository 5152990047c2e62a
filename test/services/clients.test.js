// Real database clients, unchanged, under `tlswhy run`, against real servers that this file starts on loopback.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { closedPort, HOST, until } from '../support/net.js';
import { ca, clientLeaf, foreignClient, leaf } from '../support/pki.js';
import { jsonLines, needs, pemFiles, run, scratch, start, tlswhy } from '../support/programs.js';

const caFile = scratch('ca.pem', ca);

async function watch(source) {
  const { stdout, stderr } = await tlswhy(['run', '--format', 'json', '--', process.execPath, '-e', source]);
  return [stdout.trim(), ...jsonLines(stderr).map(({ diagnosis }) => diagnosis.cause)];
}

async function daemon(t, [command, ...args], ready) {
  const running = start(command, args, { cwd: tmpdir() });
  t.after(() => running.child.kill('SIGINT') && running.ended);
  await until(() => ready.test(running.stdout + running.stderr), `${command} to start`);
}

async function postgres(t) {
  const bin = join('/usr/lib/postgresql', readdirSync('/usr/lib/postgresql').at(-1), 'bin');
  const folder = mkdtempSync(join(tmpdir(), 'tlswhy-postgres-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  // PostgreSQL refuses to run as root.
  const root = process.getuid() === 0;
  const as = root ? ['setpriv', '--reuid=postgres', '--regid=postgres', '--clear-groups'] : ['env'];
  const own = (path) => root && chownSync(path, Number(execFileSync('id', ['-u', 'postgres'])), 0);
  own(folder);
  const made = await run(
    as[0],
    [...as.slice(1), join(bin, 'initdb'), '-D', folder, '-U', 'postgres', '-A', 'trust', '--no-sync'],
    { cwd: tmpdir() },
  );
  assert.equal(made.code, 0, made.stderr);
  for (const [name, text] of [
    ['server.crt', leaf.pair.cert],
    ['server.key', leaf.pair.key],
    ['root.crt', ca],
  ]) {
    writeFileSync(join(folder, name), text);
    chmodSync(join(folder, name), 0o600);
    own(join(folder, name));
  }
  const port = await closedPort();
  const settings = [
    'ssl=on',
    'ssl_ca_file=root.crt',
    'ssl_min_protocol_version=TLSv1.3',
    `listen_addresses=${HOST}`,
    'unix_socket_directories=',
    `port=${port}`,
  ];
  await daemon(
    t,
    [...as, join(bin, 'postgres'), '-D', folder, ...settings.flatMap((setting) => ['-c', setting])],
    /ready to accept/,
  );
  return port;
}

test('pg gets the right cause from PostgreSQL', needs('pg_config'), async (t) => {
  const port = await postgres(t);
  const query = (ssl) =>
    watch(`
    const client = new (require('pg').Client)(${JSON.stringify({ host: 'localhost', port, user: 'postgres', ssl })});
    client.connect().then(() => client.query('select 1')).then(() => console.log('ok'), () => console.log('failed')).finally(() => process.exit());`);
  assert.deepEqual(await query({ ca }), ['ok']);
  assert.deepEqual(await query(true), ['failed', 'cert-untrusted']);
  assert.deepEqual(await query({ ca, maxVersion: 'TLSv1.2' }), ['failed', 'version-mismatch']);
  assert.deepEqual(await query({ ca, ...foreignClient.pair }), ['failed', 'client-cert-rejected']);
  assert.equal((await tlswhy(['connect', `postgres://${HOST}:${port}`, '--ca', caFile])).code, 0);
});

test('ioredis gets the right cause from Redis', needs('redis-server'), async (t) => {
  const [plain, port, { cert, key }] = [await closedPort(), await closedPort(), pemFiles(leaf.pair)];
  const tls = ['--tls-port', port, '--tls-cert-file', cert, '--tls-key-file', key, '--tls-ca-cert-file', caFile];
  await daemon(t, ['redis-server', '--bind', HOST, '--port', plain, '--save', '', ...tls], /Ready to accept/);
  const ping = (options) =>
    watch(`
    const redis = new (require('ioredis'))({ ...${JSON.stringify({ host: HOST, port, connectTimeout: 1000, ...options })}, retryStrategy: null });
    redis.on('error', () => {}).ping().then(() => console.log('ok'), () => console.log('failed')).finally(() => redis.disconnect());`);
  assert.deepEqual(await ping({ tls: { ca, ...clientLeaf.pair } }), ['ok']);
  assert.deepEqual(await ping({ tls: {} }), ['failed', 'cert-untrusted']);
  assert.deepEqual(await ping({ tls: { ca } }), ['failed', 'client-cert-missing']);
  assert.deepEqual(await ping({ tls: { ca, ...foreignClient.pair } }), ['failed', 'client-cert-rejected']);
  assert.deepEqual(await ping({ tls: { ca, servername: 'cache.test', ...clientLeaf.pair } }), [
    'failed',
    'cert-name-mismatch',
  ]);
  // Redis takes a hello for the start of a command, and waits for its end or answers with an error.
  assert.match((await ping({ port: plain, tls: { ca } })).join(), /^failed,(timeout|server-not-tls)$/);
});
